package output

import (
	"bytes"
	"fmt"
	"io"
	"path"
	"path/filepath"
	"runtime/debug"
	"slices"

	"github.com/saddle-solver/saddle/dist"
	"github.com/saddle-solver/saddle/halo"
	"github.com/saddle-solver/saddle/internal/base/alloc"
	"github.com/saddle-solver/saddle/internal/output/npy"
	"github.com/saddle-solver/saddle/internal/output/page"
	"github.com/saddle-solver/saddle/internal/output/picture"
	"github.com/saddle-solver/saddle/internal/output/vtk"
	"github.com/saddle-solver/saddle/internal/ranks/fault"
	"github.com/saddle-solver/saddle/internal/ranks/folder"
)

// stager writes results into an edition, one field of one step at a time. Its methods that return
// an error are collective.
type stager struct {
	Results
	comm    *dist.Comm
	folder  *folder.Folder
	edition edition
	times   []float64

	dataset *vtk.Dataset
	// numpy has a writer for each field that gets a .npy file.
	numpy map[string]*npy.Writer
	// instants has what those get of the current step.
	instants []npy.Instant
	album    *picture.Album

	exchange *halo.Exchange[float64]
	spare    []float64
	// staged lists the files to move up.
	staged []string
}

// stage writes the results and before the reports announces the names of all files to move up, report.json last.
func stage(comm *dist.Comm, e edition, results Results, announce func(names []string) error) error {
	debug.FreeOSMemory() // so that the system's cache of the files takes the place of the solver's vectors
	s := &stager{Results: results, comm: comm, folder: e.folder, edition: e, times: []float64{0}}
	if err := s.prepare(); err != nil {
		return err
	}
	for step := range s.times {
		if err := s.writeStep(step); err != nil {
			return err
		}
	}
	if s.Time != nil {
		err := s.folder.AppendOnRoot(s.stageAs("solution.pvd"), func(w io.Writer) error {
			return vtk.Series(w, s.times, func(step int) string { return path.Join(e.name, s.indexName(step)) })
		})
		if err != nil {
			return err
		}
	}
	if s.Actuators != nil {
		err := s.folder.AppendOnRoot(s.stageAs("actuators.csv"), func(w io.Writer) error {
			_, err := w.Write(s.Actuators)
			return err
		})
		if err != nil {
			return err
		}
	}
	if err := announce(append(slices.Clone(s.staged), "report.html", "report.json")); err != nil {
		return err
	}
	return s.writeReports()
}

func (s *stager) prepare() (err error) {
	for step := 1; s.Time != nil && step <= s.Time.Steps; step++ {
		s.times = append(s.times, s.Time.Time(step))
	}
	s.exchange = halo.NewExchange[float64](s.Domain.Space().Halo)
	var arrays []vtk.Array
	for _, field := range s.Fields {
		if field.Name != Difference {
			arrays = append(arrays, field.array())
		}
	}
	s.dataset, err = vtk.New(s.Domain, arrays, s.Converged)
	if err != nil {
		return err
	}
	if err := s.openAlbum(); err != nil {
		return err
	}
	clear(s.Regions)
	s.numpy = map[string]*npy.Writer{}
	for _, field := range s.Fields {
		if err == nil && s.NumPy && s.Domain.Piece().Grid != nil && (field.Name == State || field.Name == Control) {
			s.numpy[field.Name], err = npy.Create(s.folder, s.stageAs(field.Name+".npy"), len(s.numpy), s.Domain, field.Width, len(s.times))
		}
	}
	return err
}

func (f Field) array() vtk.Array {
	return vtk.Array{Name: f.Name, Width: f.Width, Flags: f.ActiveSet || f.Flags}
}

func (s *stager) writeStep(step int) error {
	s.instants = s.instants[:0]
	if err := s.appendToPiece(step, s.dataset.Head); err != nil {
		return err
	}
	for i, field := range s.Fields {
		if err := s.writeField(field, step); err != nil {
			return err
		}
		if step == len(s.times)-1 {
			s.dropField(i)
		}
	}
	if err := s.appendToPiece(step, vtk.Tail); err != nil {
		return err
	}
	if err := npy.Add(s.instants); err != nil {
		return err
	}
	index, toPieces := filepath.Join(s.edition.name, s.indexName(step)), ""
	if s.Time == nil {
		index, toPieces = s.stageAs(s.indexName(step)), s.edition.name
	}
	return s.folder.AppendOnRoot(index, func(w io.Writer) error {
		return s.dataset.Index(w, func(rank int) string { return path.Join(toPieces, s.pieceName(step, rank)) })
	})
}

func (s *stager) writeField(field Field, step int) error {
	planes := field.Planes(step)[:field.Width*s.Domain.Space().Len]
	if field.Name == Difference {
		return s.drawDifference(field, step, planes)
	}
	s.fillGhosts(planes)
	defer s.exchange.Clear(planes, field.Width)
	err := s.appendToPiece(step, func(w io.Writer) error {
		folder.Announce(w, s.dataset.Bytes(field.array()))
		return s.dataset.Values(w, field.array(), planes)
	})
	if err != nil {
		return err
	}
	if file := s.numpy[field.Name]; file != nil {
		s.instants = append(s.instants, npy.Instant{File: file, Planes: planes})
	}
	return s.draw(field, step, planes)
}

// largeField is the number of a rank's values from which their memory is worth a garbage collection.
const largeField = 4 << 20

// dropField lets go of a field that has been written, so that the files' cache can take its place too.
// The Difference is the last to need the problem's data, whereas the caller keeps the solution.
func (s *stager) dropField(i int) {
	worthwhile := s.Fields[i].Name == Difference && s.Fields[i].Width*s.Domain.Space().Len >= largeField
	s.Fields[i] = Field{}
	if worthwhile {
		debug.FreeOSMemory()
	}
}

// scratch returns room for some values that may be changed.
func (s *stager) scratch(n int) []float64 {
	s.spare = alloc.Grow(s.spare[:0], n)[:n]
	return s.spare
}

func (s *stager) fillGhosts(planes []float64) {
	s.exchange.Begin(planes, len(planes)/s.Domain.Space().Len)
	s.exchange.End(planes)
}

func (s *stager) writeReports() error {
	gallery, err := s.album.Gallery()
	if err != nil {
		return err
	}
	report, err := s.Report()
	if err := fault.Agree(s.comm, err); err != nil {
		return err
	}
	err = s.folder.AppendOnRoot(s.stageAs("report.html"), func(w io.Writer) error {
		return page.Write(w, page.Contents{Problem: s.Problem, Report: report, Gallery: gallery, Answer: s.Answer})
	})
	if err != nil {
		return err
	}
	return s.folder.AppendOnRoot(s.stageAs("report.json"), func(w io.Writer) error {
		_, err := fmt.Fprintf(w, "%s\n", bytes.TrimSpace(report))
		return err
	})
}

// stageAs notes a file to move up, and returns where to write it.
func (s *stager) stageAs(name string) string {
	s.staged = append(s.staged, name)
	return s.edition.staged(name)
}

func (s *stager) appendToPiece(step int, write func(io.Writer) error) error {
	name := ""
	if !s.dataset.Empty() {
		name = filepath.Join(s.edition.name, s.pieceName(step, s.comm.Rank()))
	}
	return s.folder.Append(name, write)
}

func (s *stager) pieceName(step, rank int) string {
	extension, _ := s.dataset.Extensions()
	if s.Time == nil {
		return fmt.Sprintf("rank-%04d%s", rank, extension)
	}
	return fmt.Sprintf("step-%04d-rank-%04d%s", step, rank, extension)
}

func (s *stager) indexName(step int) string {
	_, extension := s.dataset.Extensions()
	if s.Time == nil {
		return "solution" + extension
	}
	return fmt.Sprintf("step-%04d%s", step, extension)
}
