package output

import (
	"cmp"
	"math"
	"slices"

	"github.com/saddle-solver/saddle/internal/output/picture"
)

// pictured lists the fields that report.html shows before the active sets.
var pictured = []string{Target, State, Difference, Control}

func (f Field) subject() picture.Subject {
	subject := picture.Subject{
		Name: f.Name, Title: cmp.Or(f.Title, f.Name), Width: f.Width, Order: slices.Index(pictured, f.Name),
		Partial: f.Where != nil, Boundary: f.Boundary, Difference: f.Name == Difference, Moves: f.Name == State && f.Width > 1,
	}
	switch {
	case f.ActiveSet:
		subject.Order = len(pictured)
		subject.Classes = []picture.Class{
			{Value: 0, Label: "free"},
			{Value: AtLower, Label: "at lower bound"},
			{Value: AtUpper, Label: "at upper bound"},
			{Value: AtZero, Label: "held at zero"},
		}
	case f.Name == Target:
		subject.ComparedWith = State
	}
	return subject
}

// openAlbum prepares the pictures, with their outlines and marks.
func (s *stager) openAlbum() (err error) {
	s.album, err = picture.NewAlbum(s.Domain, s.times)
	if err != nil {
		return err
	}
	for _, region := range s.Regions[:min(len(s.Regions), picture.MaxOutlines)] {
		where := region.Where()
		plane := s.blanked(where, where)
		s.fillGhosts(plane)
		if err := s.album.Outline(region.Role, region.Name, region.Boundary, plane); err != nil {
			return err
		}
	}
	for _, mark := range s.Marks {
		s.album.Mark(mark)
	}
	return nil
}

// draw adds a field's planes, whose ghosts are filled, to the album if it is pictured.
func (s *stager) draw(field Field, step int, planes []float64) error {
	if !field.ActiveSet && !slices.Contains(pictured, field.Name) {
		return nil
	}
	return s.album.Add(field.subject(), step, picture.Planes{Values: s.whereApplying(field, step, planes)})
}

// drawDifference adds the planes of the Difference, less its Minus.
func (s *stager) drawDifference(field Field, step int, planes []float64) error {
	minus := field.Minus(step)[:len(planes)]
	for _, term := range [][]float64{planes, minus} {
		s.fillGhosts(term)
		defer s.exchange.Clear(term, field.Width)
	}
	return s.album.Add(field.subject(), step, picture.Planes{Values: s.whereApplying(field, step, planes), Minus: minus})
}

// whereApplying returns a field's planes, blanked where it does not apply.
func (s *stager) whereApplying(field Field, step int, planes []float64) []float64 {
	if field.Where != nil {
		planes = s.blanked(planes, field.Where(step))
		s.fillGhosts(planes)
	}
	return planes
}

// blanked returns a copy of some planes that is NaN at the nodes where another plane is zero.
func (s *stager) blanked(planes, where []float64) []float64 {
	blanked := s.scratch(len(planes))
	copy(blanked, planes)
	for plane := range slices.Chunk(blanked, len(where)) {
		for slot, weight := range where {
			if weight == 0 {
				plane[slot] = math.NaN()
			}
		}
	}
	return blanked
}
