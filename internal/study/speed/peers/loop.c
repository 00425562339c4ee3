// Averaged SGD on least squares as one fused loop.
// Usage: loop FILE ROWS DIM STEPS GAIN. It prints ns per step and the first
// coordinate of the average.
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

int main(int argc, char **argv) {
	if (argc != 6) return 2;
	long rows = atol(argv[2]), dim = atol(argv[3]), steps = atol(argv[4]);
	double gain = atof(argv[5]);
	size_t n = rows * (dim + 1);
	double *table = malloc(n * sizeof *table), *x = calloc(dim, sizeof *x), *sum = calloc(dim, sizeof *sum);
	FILE *f = fopen(argv[1], "rb");
	if (!f || !table || !x || !sum || fread(table, sizeof *table, n, f) != n) return 1;

	struct timespec began, ended;
	clock_gettime(CLOCK_MONOTONIC, &began);
	for (long t = 1, row = 0; t <= steps; t++) {
		const double *a = table + row * (dim + 1);
		double r = -a[dim];
		for (long i = 0; i < dim; i++) r += a[i] * x[i];
		r *= gain * pow(t, -0.6);
		for (long i = 0; i < dim; i++) sum[i] += x[i] -= r * a[i];
		if (++row == rows) row = 0;
	}
	clock_gettime(CLOCK_MONOTONIC, &ended);
	printf("%f %.17g\n", ((ended.tv_sec - began.tv_sec) * 1e9 + ended.tv_nsec - began.tv_nsec) / steps, sum[0] / steps);
}
