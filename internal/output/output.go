// Package output writes a run's results: VTK files, NumPy arrays, report.json and report.html.
//
// Everything is first written into a new subfolder, pieces-N. Only when all ranks have succeeded
// are the few files that users open moved up beside it, and the earlier results removed.
package output

import (
	"fmt"

	"github.com/saddle-solver/saddle/dist"
	"github.com/saddle-solver/saddle/internal/fem"
	"github.com/saddle-solver/saddle/internal/model/timescheme"
	"github.com/saddle-solver/saddle/internal/output/page"
	"github.com/saddle-solver/saddle/internal/output/picture"
	"github.com/saddle-solver/saddle/internal/ranks/fault"
	"github.com/saddle-solver/saddle/internal/ranks/folder"
)

// The names of the fields that are drawn in report.html, as active sets are too. The state and the
// control are also written for NumPy, and the difference, state minus target, is only drawn.
const (
	Target     = "target"
	State      = "state"
	Difference = "difference"
	Control    = "control"
)

// The values of an active set. All other nodes are 0.
const (
	AtLower = -1
	AtUpper = 1
	// AtZero marks a control that the L1 cost holds at zero.
	AtZero = 2
)

// Field is a distributed function on the domain's nodes.
type Field struct {
	// Name has only lower-case letters and underscores.
	Name string
	// Width is the number of components.
	Width int
	// ActiveSet marks a field whose values are 0, AtLower, AtUpper or AtZero.
	ActiveSet bool
	// Flags marks another field of small whole numbers.
	Flags bool
	// Title replaces the Name above a picture.
	Title string
	// Where returns a plane that is zero at the nodes where the field does not apply at a step, which
	// pictures leave blank. It is nil for a field that applies everywhere.
	Where func(step int) []float64
	// Boundary marks a field that applies only on boundaries, so that pictures draw it bold.
	Boundary bool
	// Planes returns Width planes of the domain's Space, of which only owned slots count. It is
	// called once for each step from 0 to Time.Steps, or just for 0 in a steady problem, in the
	// same order on all ranks. It may be collective, and may reuse its buffer at the next step. The ghosts are zeroed.
	Planes func(step int) []float64
	// Minus is like Planes with a buffer of its own, and is subtracted from those of the Difference.
	Minus func(step int) []float64
}

// Region is a part of the domain or of its boundary, for pictures to outline.
type Region struct {
	Role picture.Role
	// Name, unless it is empty, is written in its middle.
	Name     string
	Boundary bool
	// Where returns a plane that is zero outside it.
	Where func() []float64
}

// Results is what a run leaves behind. All ranks have the same fields.
type Results struct {
	Domain fem.Domain
	// Time is nil for a steady problem.
	Time      *timescheme.Grid
	Fields    []Field
	Regions   []Region
	Converged bool
	// NumPy asks for .npy files of the state and control. Meshes have none.
	NumPy bool
	// Report returns the contents of report.json, of which rank 0's count. It is called once the
	// fields are written, so that it can say how long that took, and may be collective.
	Report func() ([]byte, error)
	// Warn, unless nil, is told before Report of the files that are in the way of the results.
	Warn func(warnings []string)

	// The rest counts on rank 0 only.

	// Problem, Marks and Answer are for report.html.
	Problem page.Problem
	Marks   []picture.Mark
	Answer  page.Answer
	// Actuators has the contents of actuators.csv, or is nil on all ranks.
	Actuators []byte
	// Inputs has the paths of the files that the problem read, which stay as they are.
	Inputs []string
}

// Folder is an output folder on rank 0's host. Ranks that cannot see it write through rank 0.
type Folder struct {
	comm   *dist.Comm
	shared *folder.Folder
}

// Open creates an output folder and checks that it can be written; if not, the error is a
// [fault.Error]. Call it before the solve. It is collective.
func Open(comm *dist.Comm, path string) (*Folder, error) {
	shared, err := folder.Open(comm, path, "output folder")
	if err != nil {
		return nil, err
	}
	return &Folder{comm: comm, shared: shared}, nil
}

// Write replaces the folder's results, or leaves them as they are if it fails. It clears the
// entries of Fields and Regions as it is done with them. It is collective.
func (f *Folder) Write(results Results) error {
	defer f.shared.Lock()()
	pieces, err := f.shared.FromRoot(f.newEdition)
	if err != nil {
		return f.unchanged(err)
	}
	e := edition{folder: f.shared, name: string(pieces)}
	var plan *succession
	err = stage(f.comm, e, results, func(names []string) error {
		var warnings []string
		err := f.shared.OnRoot(func() (err error) {
			plan, err = f.planSuccession(e, names, results.Inputs)
			warnings = plan.warnings
			return err
		})
		if err == nil {
			warnings, err = fault.ShareStrings(f.comm, 0, warnings)
		}
		if results.Warn != nil {
			results.Warn(warnings)
		}
		return err
	})
	if err != nil {
		if f.comm.Rank() == 0 {
			e.remove()
		}
		return f.unchanged(err)
	}
	return f.shared.OnRoot(func() error { return plan.publish() })
}

func (f *Folder) unchanged(cause error) error {
	return fmt.Errorf("cannot write the results to %s, whose earlier contents are unchanged: %w", f.shared.Path(), cause)
}
