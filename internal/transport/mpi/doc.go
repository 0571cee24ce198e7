// Package mpi is the transport over an MPI library. It is compiled with the build tag mpi for
// Open MPI, and with the further tag mpich for MPICH.
//
// Every call into the library is nonblocking, so that a failure can end a rank's wait.
package mpi
