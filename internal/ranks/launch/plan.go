package launch

import (
	"context"
	"crypto/rand"
	"os"

	"github.com/saddle-solver/saddle/internal/ranks/fault"
	"github.com/saddle-solver/saddle/internal/transport"
	"github.com/saddle-solver/saddle/internal/transport/inproc"
	"github.com/saddle-solver/saddle/internal/transport/mpi"
	"github.com/saddle-solver/saddle/internal/transport/tcp"
)

// plan is this process's part in a job.
type plan struct {
	rank int
	// foreign is set in another launcher's job, and listed in one given by a list of addresses.
	foreign *foreignJob
	listed  *listedJob
	// Otherwise the job is saddle's own. The process that the user started has its hosts.
	ticket    ticket
	hosts     []host
	supervise bool
	joined    bool
}

// makePlan finds out how the process was started. Without fail, it is not one of saddle's own.
func makePlan(options *Options, fail context.CancelCauseFunc) (*plan, error) {
	if err := options.complete(); err != nil {
		return nil, err
	}
	if fail != nil && os.Getenv(ticketVariable) != "" {
		t, err := takeTicket(fail)
		return &plan{rank: t.Rank, ticket: t}, err
	}
	if options.list.given() {
		job, err := options.list.resolve()
		if err != nil {
			return nil, err
		}
		if options.Transport == "mpi" {
			return nil, fault.Errorf("--transport", "mpi cannot be used with -mpi-addr")
		}
		return &plan{rank: job.rank, listed: job}, options.fitLauncher("-mpi-alladdr", len(job.addresses))
	}
	job, err := detect()
	switch {
	case err != nil:
		return nil, err
	case job != nil && job.size == 0 && !job.usesMPI(options):
		return nil, job.notUnderstood()
	case job != nil && (job.size != 1 || options.Transport == "mpi"):
		return &plan{rank: job.rank, foreign: job}, options.fitLauncher(job.name, job.size)
	case options.Transport == "mpi" && (options.Ranks > 1 || options.Hostfile != ""):
		return nil, fault.Errorf("--transport", "with mpi, start the ranks by mpirun, mpiexec or srun, not by -n or --hostfile")
	}
	return ownPlan(options)
}

func (j *foreignJob) usesMPI(options *Options) bool {
	numberedByHand := j.rankVariable == "SADDLE_RANK"
	return options.Transport == "mpi" || options.Transport == "" && mpi.Available && !numberedByHand
}

func (o *Options) fitLauncher(name string, size int) error {
	switch {
	case o.Hostfile != "":
		return fault.Errorf("--hostfile", "the ranks have been started already, by %s", name)
	case o.Ranks != 0 && size == 0:
		return fault.Errorf("-n", "the ranks have been started already, by %s: leave it out", name)
	case o.Ranks != 0 && o.Ranks != size:
		return fault.Errorf("-n", "asks for %d ranks, but %s gives %d: leave it out", o.Ranks, name, size)
	}
	return nil
}

func ownPlan(options *Options) (*plan, error) {
	hosts := []host{{name: transport.Hostname(), ranks: max(options.Ranks, 1), here: true}}
	if options.Hostfile != "" {
		var err error
		hosts, err = readHostfile(options.Hostfile, options.Ranks)
		if err != nil {
			return nil, &fault.Error{File: options.Hostfile, Key: "--hostfile", Cause: err.Error()}
		}
	}
	if hosts[0].ranks > HostLimit {
		return nil, fault.Errorf("-n", "%d ranks on one host are more than the limit of %d", hosts[0].ranks, HostLimit)
	}
	return &plan{ticket: firstTicket(hosts), hosts: hosts, supervise: !hosts[0].here}, nil
}

// firstTicket returns the ticket of rank 0.
func firstTicket(hosts []host) ticket {
	t := ticket{Count: hosts[0].ranks, Secret: rand.Text(), OneHost: len(hosts) == 1}
	for _, h := range hosts {
		for range h.ranks {
			t.Hosts = append(t.Hosts, h.name)
		}
	}
	t.Size = len(t.Hosts)
	return t
}

// sharingVariable can keep the ranks of a host from sharing memory.
const sharingVariable = "SADDLE_SHARED_MEMORY"

func (p *plan) join(ctx context.Context, options *Options, crew *crew) (_ transport.Process, err error) {
	defer func() { p.joined = err == nil }()
	config := tcp.Config{Rank: p.rank, Timeout: options.Timeout, StartTimeout: options.Timeout, Unshared: os.Getenv(sharingVariable) == "off"}
	switch {
	case options.Transport == "mpi" && p.foreign == nil:
		return mpi.Join(0, 1, options.Timeout)
	case p.foreign != nil && p.foreign.usesMPI(options):
		return mpi.Join(p.rank, p.foreign.size, options.Timeout)
	case p.foreign != nil:
		var withdraw func()
		withdraw, err = p.foreign.meet(ctx, options, &config)
		defer withdraw()
	case p.listed != nil:
		err = p.listed.meet(ctx, options, &config)
	case p.ticket.Size == 1 && !p.ticket.Supervised:
		return alone{inproc.New(1)[0]}, nil
	default:
		err = p.meet(ctx, options, &config, crew)
	}
	if err != nil {
		if config.Listener != nil {
			_ = config.Listener.Close()
		}
		return nil, err
	}
	endpoint, err := tcp.Join(ctx, config)
	if err != nil {
		return nil, err
	}
	return endpoint, nil
}

// meet prepares a rank of saddle's own job, and starts those that it is responsible for.
func (p *plan) meet(ctx context.Context, options *Options, config *tcp.Config, crew *crew) (err error) {
	t := p.ticket
	config.Listener, err = listen(ctx, options.Interface, t.OneHost)
	if err != nil {
		return err
	}
	if t.Rank == 0 {
		t.Addresses, err = addressesOf(config.Listener)
		if err != nil {
			return err
		}
		if t.Supervised {
			announce(t.Addresses)
		}
	}
	config.Size, config.Hosts = t.Size, t.Hosts
	config.Contact = func() (tcp.Contact, error) { return tcp.Contact{Addresses: t.Addresses, Secret: t.Secret}, nil }
	if err := crew.startSiblings(t); err != nil {
		return err
	}
	return crew.startOtherHosts(options, t, p.hosts)
}

// alone is the process of a job with one rank.
type alone struct{ *inproc.Endpoint }

func (alone) Spin(bool)       {}
func (a alone) Finish() error { return a.Err() }
