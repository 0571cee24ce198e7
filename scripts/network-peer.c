// The measurements of test/probe/benchmark.go, made with MPI, for bench-network.sh.

#include <mpi.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static int rank, size, values;
static double *data, *out, *in;

static void ping_pong(void) {
	if (rank == 0)
		MPI_Send(data, values, MPI_DOUBLE, 1, 0, MPI_COMM_WORLD);
	if (rank < 2)
		MPI_Recv(data, values, MPI_DOUBLE, 1 - rank, 0, MPI_COMM_WORLD, MPI_STATUS_IGNORE);
	if (rank == 1)
		MPI_Send(data, values, MPI_DOUBLE, 0, 0, MPI_COMM_WORLD);
}

static void allreduce(void) { MPI_Allreduce(MPI_IN_PLACE, data, values, MPI_DOUBLE, MPI_SUM, MPI_COMM_WORLD); }

static void all_to_all(void) { MPI_Alltoall(out, values, MPI_DOUBLE, in, values, MPI_DOUBLE, MPI_COMM_WORLD); }

static int ascending(const void *a, const void *b) {
	double x = *(const double *)a, y = *(const double *)b;
	return (x > y) - (x < y);
}

static void measure(const char *name, int repeats, void (*operation)(void)) {
	enum { count = 9 };
	double batches[count];
	for (int i = 0; i < count; i++) {
		MPI_Barrier(MPI_COMM_WORLD);
		double start = MPI_Wtime();
		for (int n = 0; n < repeats; n++)
			operation();
		batches[i] = (MPI_Wtime() - start) * 1e6 / repeats;
	}
	qsort(batches, count, sizeof *batches, ascending);
	if (rank == 0)
		printf("%s %d %.2f\n", name, 8 * values, batches[count / 2]);
}

// filled touches its memory, which would otherwise be one page of zeros that stays in the cache.
static double *filled(size_t count) { return memset(malloc(count * sizeof(double)), 1, count * sizeof(double)); }

int main(int argc, char **argv) {
	MPI_Init(&argc, &argv);
	MPI_Comm_rank(MPI_COMM_WORLD, &rank);
	MPI_Comm_size(MPI_COMM_WORLD, &size);
	const int sizes[] = {1, 1 << 17}, repeats[] = {2000, 40};
	data = filled(sizes[1]), out = filled((size_t)size * sizes[1]), in = filled((size_t)size * sizes[1]);
	for (int i = 0; i < 2; i++) {
		values = sizes[i];
		measure("ping-pong", repeats[i], ping_pong);
		measure("allreduce", repeats[i], allreduce);
		measure("all-to-all", repeats[i], all_to_all);
	}
	return MPI_Finalize();
}
