package saddle

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"time"

	"github.com/saddle-solver/saddle/dist"
	"github.com/saddle-solver/saddle/internal/input/problem"
	"github.com/saddle-solver/saddle/internal/output"
	"github.com/saddle-solver/saddle/internal/ranks/memory"
	"github.com/saddle-solver/saddle/internal/run/intake"
	"github.com/saddle-solver/saddle/internal/run/solve"
	"github.com/saddle-solver/saddle/internal/solver/checkpoint"
	"github.com/saddle-solver/saddle/internal/solver/discrete"
	"github.com/saddle-solver/saddle/internal/solver/method"
)

// Options adjust a solve. The zero value writes no file. All but Threads, MaxMemory and Progress
// must be the same on every rank.
type Options struct {
	// Threads is this rank's number of threads. The default is one for each core if the
	// communicator has one rank, and otherwise 1.
	Threads int
	// MaxMemory is how many bytes the ranks of this host may need together before the problem is
	// refused. The default is what the host, job or container has available.
	MaxMemory int64
	// Progress, unless nil, is called from the goroutine that called Solve. It must not communicate.
	Progress func(Progress)

	// Output names a folder on rank 0's host for the reports and fields, as the command writes them.
	Output string
	// SkipNumPy leaves the .npy files out of it.
	SkipNumPy bool

	// Checkpoint names a folder on rank 0's host. The solve resumes from it if it can, and saves to
	// it on SIGUSR1, on SIGTERM (and then stops), and whenever CheckpointEvery has passed.
	Checkpoint      string
	CheckpointEvery time.Duration
}

// Progress tells how far a solve has come.
type Progress struct {
	// Stage says in a few words, meant for people, what is being done.
	Stage string
	// Iterations counts from the start of the solve.
	Iterations int
	// Residual estimates the relative residual, and is 0 where there is none to give.
	Residual float64
	// Fraction estimates how much is done. It is 0 before the iteration and 1 after it.
	Fraction float64
}

// Solve solves a problem on all ranks of comm, each of which must call it. For one process, pass
// [dist.Self]. Only rank 0 reads files, and the other ranks may pass a nil problem unless it has Go functions.
//
// A solve that does not converge is not an error: see [Report.Converged]. If only writing the
// output fails, the result comes with the error. An error reaches every rank. After bad input
// ([IsBadInput]) comm can be used again. The end of ctx, on any rank, aborts comm.
func Solve(ctx context.Context, comm *dist.Comm, p *Problem, options Options) (*Result, error) {
	return start(ctx, comm, p.sourceFor(false), options, nil)
}

// Simulate is like [Solve] for the equation alone, with each control at its reference. The problem needs
// no observation, control or cost; the report evaluates those that it has. Bounds are not enforced.
func Simulate(ctx context.Context, comm *dist.Comm, p *Problem, options Options) (*Result, error) {
	return start(ctx, comm, p.sourceFor(true), options, nil)
}

// start makes one run, which may be one of a series.
func start(ctx context.Context, comm *dist.Comm, source *problem.Source, options Options, shared *series) (*Result, error) {
	abort := func() { comm.Abort(context.Cause(ctx)) }
	defer context.AfterFunc(ctx, abort)()
	r := &run{Options: options, comm: comm, start: time.Now(), before: comm.Stats()}
	if shared == nil {
		shared = newSeries(comm, options)
		defer shared.threads.Close()
	}
	r.series, r.Threads = shared, shared.threads.Size()
	r.Progress = func(progress Progress) {
		if options.Progress != nil {
			options.Progress(progress)
		}
		// AfterFunc's goroutine may get no core while the solver's threads are busy.
		if ctx.Err() != nil {
			abort()
		}
	}
	if err := r.admit(source); err != nil {
		return nil, err
	}
	return r.execute()
}

// run is one rank's view of one call of Solve.
type run struct {
	Options
	comm     *dist.Comm
	start    time.Time
	before   dist.Stats
	problem  *intake.Problem
	warnings []string
	// spareBytes is what the fullest host has beyond the forecast.
	spareBytes float64
	series     *series
}

func (r *run) admit(source *problem.Source) (err error) {
	r.problem, err = r.series.problems.Take(r.comm, source)
	if err != nil {
		return err
	}
	r.warnings = r.problem.Warnings()
	memory.Expect(r.problem.Forecast.BytesPerRank)
	r.spareBytes, err = r.problem.CheckFits(r.comm, r.series.memory())
	return err
}

func (r *run) execute() (*Result, error) {
	store, err := r.openCheckpoints()
	if err != nil {
		return nil, err
	}
	defer store.Close()
	var folder *output.Folder
	if r.Output != "" {
		if _, err := os.Lstat(r.Output); r.comm.Rank() == 0 && errors.Is(err, fs.ErrNotExist) {
			defer func() { _ = os.Remove(r.Output) }() // succeeds only if the run wrote nothing
		}
		folder, err = output.Open(r.comm, r.Output)
		if err != nil {
			return nil, err
		}
	}
	result, posed, err := r.solve(store)
	if err != nil || folder == nil {
		return result, err
	}
	r.Progress(Progress{Stage: "writing results", Iterations: result.Report.Iterations, Fraction: 1})
	return result, r.write(folder, result, posed)
}

func (r *run) openCheckpoints() (*checkpoint.Store, error) {
	options := checkpoint.Options{
		Path: r.Checkpoint, Every: r.CheckpointEvery,
		Warn: func(message string) { r.warnings = append(r.warnings, message) },
	}
	if r.Checkpoint != "" {
		options.Fingerprint = r.problem.Fingerprint()
	}
	return checkpoint.Open(r.comm, options)
}

// solve also returns the problem's data. The result lets go of them, since only output needs them.
func (r *run) solve(store *checkpoint.Store) (*Result, *discrete.Problem, error) {
	r.Progress(Progress{Stage: "setting up"})
	_, resumed := store.Latest()
	domain, err := r.problem.Open(r.comm, r.series.threads)
	if err != nil {
		return nil, nil, r.spread(err)
	}
	opened := time.Since(r.start)
	outcome, err := solve.Run(solve.Job{
		Survey: r.problem.Survey, Domain: domain, Model: r.problem.Model, Checkpoints: store, SpareBytes: &r.spareBytes, Last: r.series.last,
		Progress: func(e method.Event) {
			r.Progress(Progress{Stage: e.Stage, Iterations: e.Iterations, Residual: e.Residual, Fraction: e.Fraction})
		},
	})
	if err != nil {
		return nil, nil, r.spread(err)
	}
	result := &Result{Report: r.report(outcome), outcome: outcome}
	result.Report.Resumed = resumed
	result.Report.Seconds = Seconds{Setup: (opened + outcome.Setup).Seconds(), Solve: outcome.Solve.Seconds()}
	if err := r.measure(&result.Report); err != nil {
		return nil, nil, err
	}
	return result, outcome.Problem.Strip(), nil
}

// spread makes sure that all ranks learn of an error. Bad input and a stop after a checkpoint
// have reached them already.
func (r *run) spread(err error) error {
	if IsBadInput(err) || errors.Is(err, checkpoint.ErrStopped) {
		return r.problem.Locate(err)
	}
	r.comm.Abort(err)
	return err
}
