package saddle

import (
	"encoding/json"
	"time"

	"github.com/saddle-solver/saddle/internal/model/timescheme"
	"github.com/saddle-solver/saddle/internal/output"
	"github.com/saddle-solver/saddle/internal/output/page"
	"github.com/saddle-solver/saddle/internal/run/answer"
	"github.com/saddle-solver/saddle/internal/solver/discrete"
)

// write fills the output folder. It is collective.
func (r *run) write(folder *output.Folder, result *Result, p *discrete.Problem) (err error) {
	start, source, outcome := time.Now(), r.problem.Source, *result.outcome
	outcome.Problem = p
	var grid *timescheme.Grid
	if p.Model.Time != nil {
		grid = &p.Model.Time.Grid
	}
	var amplitudes []byte
	if result.Report.Actuators != nil {
		amplitudes, err = schedule(result.Report.Actuators).csv()
		if err != nil {
			return err
		}
	}
	return folder.Write(output.Results{
		Actuators: amplitudes,
		Domain:    p.Domain, Time: grid, Fields: result.fields(p), Converged: result.Report.Converged, NumPy: !r.SkipNumPy,
		Regions: answer.Regions(p), Marks: answer.Marks(p.Model), Answer: answer.Of(&outcome),
		Problem: page.Problem{File: source.Name, Text: source.Text, Overrides: source.Overrides}, Inputs: r.problem.Inputs(),
		Warn: func(warnings []string) { result.Report.Warnings = append(result.Report.Warnings, warnings...) },
		Report: func() ([]byte, error) {
			result.Report.Seconds.Output = time.Since(start).Seconds()
			if err := r.measure(&result.Report); err != nil {
				return nil, err
			}
			data, err := json.MarshalIndent(result.Report, "", "  ")
			return append(data, '\n'), err
		},
	})
}
