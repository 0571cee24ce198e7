// Package mpi is the transport over an MPI library. It is compiled with the build tag mpi for
// Open MPI, and with the further tag mpich for MPICH.
//
// Messages and collectives use the nonblocking calls, so that a failure can end a rank's wait.
package mpi
