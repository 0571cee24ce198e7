package problem

import (
	"slices"
	"strings"

	"github.com/saddle-solver/saddle/internal/formula"
	"github.com/saddle-solver/saddle/internal/griddata"
	"github.com/saddle-solver/saddle/internal/suggest"
)

// field reads a number, a formula, a data file or a Go function.
func (r *reader) field(v value, inTime bool) Field {
	if f, ok := v.data.(Function); ok {
		return keyed{function{f, inTime && r.time != nil}, v.key}
	}
	switch {
	case v.isTable():
		return r.dataFields(v, inTime, 1)[0]
	case !inTime:
		return keyed{r.compile(v, "this key cannot depend on time", "t"), v.key}
	case r.time == nil:
		return keyed{r.compile(v, "the problem has no [time] table", "t"), v.key}
	}
	return keyed{r.compile(v, ""), v.key}
}

// dataFields reads { file = "..." }, which gives one field or else width of them.
func (r *reader) dataFields(v value, inTime bool, width int) (fields []Field) {
	placeholder := []Field{Constant(v.key, 1)}
	name, named := v.at("file").data.(string)
	data, read := r.Source.Files[name]
	if !named || len(v.names()) != 1 {
		r.fail(v, `expected a number, a formula or { file = "..." }, but found a table of %s`, strings.Join(v.names(), ", "))
	} else if !read {
		r.fail(v, "the file %s has not been read", name)
	}
	if r.err != nil {
		return placeholder
	}
	layout := griddata.Layout{Dim: r.geometry.Dim, InTime: inTime && r.time != nil, Width: width}
	for axis, span := range r.scope.Ranges {
		layout.Spans[axis] = griddata.Span{Lo: span[0], Hi: span[1]}
	}
	var components []*griddata.Field
	array, err := griddata.Decode(name, data)
	if err == nil {
		components, err = array.Fields(layout)
	}
	if err != nil {
		r.fail(v, "%s: %v", name, err)
		return placeholder
	}
	for _, component := range components {
		fields = append(fields, keyed{component, v.key})
	}
	return fields
}

// vector reads one field for each component of the state.
func (r *reader) vector(v value) (vector Vector) {
	if !v.present() {
		return nil
	}
	if v.isTable() {
		fields := r.dataFields(v, true, r.width)
		return slices.Repeat(fields, r.width/len(fields))
	}
	for _, entry := range r.perAxis(v, r.width, "component of the state") {
		vector = append(vector, r.field(entry, true))
	}
	return vector
}

func (r *reader) coefficient(v value) *Coefficient {
	if !v.present() {
		return nil
	}
	if !v.isTable() || v.at("file").present() {
		return &Coefficient{Key: v.key, Field: r.field(v, false)}
	}
	r.forbid(v, r.Domain.Mesh == "", `only a mesh has named groups; on a box, give a formula or { file = "..." }`)
	r.forbid(v, len(v.names()) == 0, "the table of groups is empty")
	c := &Coefficient{Key: v.key}
	for _, name := range v.names() {
		r.checkGroup(v, name)
		c.Groups = append(c.Groups, GroupValue{name, r.field(v.at(name), false)})
	}
	return c
}

func (r *reader) checkGroup(v value, name string) {
	if !slices.Contains(r.geometry.CellGroups, name) {
		r.fail(v, "unknown group %.60q; %s", name, suggest.Hint(name, r.geometry.CellGroups))
	}
}

// region reads a formula, a data file, or the names of groups.
func (r *reader) region(v value) Region {
	if v.data == "all" {
		return nil
	}
	if r.Domain.Mesh == "" || !v.isArray() && !r.namesGroup(v) {
		region := r.coefficient(v)
		if value, ok := region.uniform(); ok {
			r.forbid(v, value == 0, "the region is empty")
			return nil
		}
		return region
	}
	region := &Coefficient{Key: v.key}
	for _, name := range slices.Compact(slices.Sorted(slices.Values(r.nameList(v).List))) {
		r.checkGroup(v, name)
		region.Groups = append(region.Groups, GroupValue{name, Constant(v.key, 1)})
	}
	return region
}

// namesGroup reports whether a region is meant as a group, known or not, rather than as a formula.
func (r *reader) namesGroup(v value) bool {
	name, ok := v.name()
	_, numbered := v.data.(int64)
	_, constant := r.scope.Constants[name]
	unknownName := formula.IsName(name) && !constant && !formula.Reserved(name)
	return ok && (numbered || unknownName || slices.Contains(r.geometry.CellGroups, name))
}

// uniform returns the value of a coefficient that is present and the same everywhere.
func (c *Coefficient) uniform() (value float64, ok bool) {
	if c == nil || c.Field == nil {
		return 0, false
	}
	return Uniform(c.Field)
}
