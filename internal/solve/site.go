// Package solve takes a parsed problem to its solution: it builds the domain, picks the method,
// runs it and measures the result. Its functions are collective.
package solve

import (
	"encoding/json"

	"github.com/saddle-solver/saddle/dist"
	"github.com/saddle-solver/saddle/internal/boxfem"
	"github.com/saddle-solver/saddle/internal/discrete"
	"github.com/saddle-solver/saddle/internal/meshfem"
	"github.com/saddle-solver/saddle/internal/problem"
	"github.com/saddle-solver/saddle/internal/team"
)

// Site is a problem's domain as far as it is known without building it, which takes little memory.
type Site struct {
	// Nodes and Cells are the counts after refinement.
	Nodes, Cells int64
	// FileCells is the size of a mesh before refinement, which rank 0 holds for a while.
	FileCells int64
	// Geometry is exact but for a refined mesh, whose H and bounding box are estimates.
	Geometry problem.Geometry
	Warnings []string

	document *problem.Document
	mesh     *meshfem.Source // on rank 0
}

// Survey reads a problem's mesh, if it has one.
func Survey(comm *dist.Comm, document *problem.Document) (*Site, error) {
	site, domain := &Site{document: document}, document.Domain
	if domain.Mesh == "" {
		site.Geometry, site.Nodes, site.Cells = domain.BoxGeometry(), 1, 1
		for _, cells := range domain.Cells {
			site.Nodes, site.Cells = site.Nodes*int64(cells<<domain.Refine+1), site.Cells*int64(cells<<domain.Refine)
		}
		return site, nil
	}
	var summary []byte
	var err error
	if comm.Rank() == 0 {
		if site.mesh, err = meshfem.Read(domain, document.Source.Mesh); err == nil {
			m := site.mesh
			summary, err = json.Marshal(Site{Nodes: m.Nodes, Cells: m.Cells, FileCells: m.FileCells, Geometry: m.Geometry, Warnings: m.Warnings})
		}
	}
	if err = problem.Agree(comm, err); err != nil {
		return nil, err
	}
	if summary, err = dist.Broadcast(comm, 0, summary); err != nil {
		return nil, err
	}
	return site, json.Unmarshal(summary, site)
}

// Open builds the domain on the ranks that surveyed it.
func (s *Site) Open(comm *dist.Comm, threads *team.Team) (discrete.Domain, error) {
	if s.document.Domain.Mesh == "" {
		return boxfem.New(comm, threads, s.document.Domain), nil
	}
	return meshfem.FromSource(comm, threads, s.document.Domain, s.mesh)
}

// openOnGroup builds the domain once for each group of the ranks.
func (s *Site) openOnGroup(world, group *dist.Comm, threads *team.Team) (discrete.Domain, error) {
	if s.document.Domain.Mesh == "" {
		return s.Open(group, threads)
	}
	file, err := dist.Broadcast(world, 0, s.document.Source.Mesh)
	if err != nil {
		return nil, err
	}
	return meshfem.New(group, threads, s.document.Domain, file)
}
