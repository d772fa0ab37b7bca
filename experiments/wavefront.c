// The yardstick for `anneal`: a plain population annealing of a classic shop, on one core. In one step every machine
// looks at its next two operations, perhaps swaps them, and places one. A sweep times the shop forwards, using the
// tails of the sweep before; the next runs backwards. All chains finish a sweep before the next begins.
// usage: wavefront FILE STEPS CHAINS [hot cold smoothing patience cull stages seed]
#include <math.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { MAX = 128 };
static int J, M, N, *machine[2], *takes[2], patience;  // [1] is the shop with time reversed: operation i is N-1-i there
static float exponential[1024];
typedef struct { int16_t *row; float *end[2], score; int makespan; } Chain;  // row: each machine's operations in order

static inline uint32_t hash(uint32_t x) { x ^= x >> 16, x *= 0x7feb352d, x ^= x >> 15, x *= 0x846ca68b; return x ^ x >> 16; }
static inline float larger(float a, float b) { return a > b ? a : b; }
static float bonus;
static inline float longer(float a, float b) { return larger(larger(a, b), (a + b) / 2 + bonus); }  // a smooth maximum

static int sweep(Chain *c, int way, float heat, uint32_t seed) {
  const int *p = takes[way];
  float *end = c->end[way], *back = c->end[!way], free_at[MAX] = {0}, job_end[MAX] = {0};
  int at[MAX] = {0}, waited[MAX] = {0}, next[MAX], exact_free[MAX] = {0}, exact_job[MAX] = {0}, placed[MAX], left = N, steps = 0;
  for (int j = 0; j < J; j++) next[j] = j * M;
#define JOB_TAIL(x) ((x) % M == M - 1 ? 0 : back[N - 2 - (x)])
  for (; left; steps++) {
    int count = 0;
    for (int m = 0; m < M; m++) {
      if (at[m] == J) continue;
      int16_t *row = c->row + m * J + at[m];
      int a = row[0], b = at[m] + 1 < J ? row[1] : -1, a_ready = next[a / M] == a, b_ready = b >= 0 && next[b / M] == b, swap = 0;
      if (a_ready && b_ready && heat > 0) {
        float head_a = job_end[a / M], head_b = job_end[b / M];
        float rest = at[m] + 2 < J ? back[N - 1 - row[2]] : 0, tail_a = JOB_TAIL(a), tail_b = JOB_TAIL(b);
        float a1 = longer(head_a, free_at[m]) + p[a], b2 = longer(head_b, a1) + p[b];
        float b1 = longer(head_b, free_at[m]) + p[b], a2 = longer(head_a, b1) + p[a];
        float worse = longer(b1 + tail_b, a2 + longer(tail_a, rest)) - longer(a1 + tail_a, b2 + longer(tail_b, rest));
        swap = worse < heat * exponential[hash(seed + b) & 1023];
      }
      if (swap) row[0] = b, row[1] = a;
      else if (!a_ready) continue;
      else if (b >= 0 && !b_ready && waited[m] < patience && b - next[b / M] <= patience - waited[m] && b / M != a / M &&
               end[b - 1] < longer(job_end[a / M], free_at[m]) + p[a]) { waited[m]++; continue; }  // b is near: wait for it
      placed[count++] = row[0], at[m]++, waited[m] = 0;
    }
    for (int i = 0; i < count; i++) {
      int x = placed[i], j = x / M, m = machine[way][x];
      end[x] = job_end[j] = free_at[m] = longer(job_end[j], free_at[m]) + p[x];
      exact_job[j] = exact_free[m] = (exact_job[j] > exact_free[m] ? exact_job[j] : exact_free[m]) + p[x];
      next[j]++, left--;
    }
  }
  c->makespan = 0;
  for (int m = 0; m < M; m++) {
    if (exact_free[m] > c->makespan) c->makespan = exact_free[m];
    for (int16_t *x = c->row + m * J, *y = x + J - 1; x <= y; x++, y--) { int t = *x; *x = N - 1 - *y, *y = N - 1 - t; }
  }
  c->score = heat ? 0.9 * c->score + 0.1 * c->makespan : c->makespan;  // one sweep's makespan is too noisy to select by
  return steps;
}

static int by_score(const void *a, const void *b) { float d = ((Chain *)a)->score - ((Chain *)b)->score; return (d > 0) - (d < 0); }

int main(int argc, char **argv) {
#define ARG(i, usual) (argc > i ? atof(argv[i]) : usual)
  double depth = ARG(2, 1e6), hot = ARG(4, 0.3), cold = ARG(5, 0.06), smoothing = ARG(6, 0.7), cull = ARG(8, 0.05), mean = 0;
  int width = ARG(3, 1), stages = ARG(9, 200), best = 1 << 30;
  uint32_t seed = ARG(10, 1);
  patience = ARG(7, 4);
  FILE *file = fopen(argv[1], "r");
  if (!file || fscanf(file, "%d %d", &J, &M) != 2) return 2;
  N = J * M;
  for (int w = 0; w < 2; w++) machine[w] = malloc(N * 4), takes[w] = malloc(N * 4);
  for (int i = 0; i < N; i++) {
    if (fscanf(file, "%d %d", &machine[0][i], &takes[0][i]) != 2) return 2;
    machine[1][N - 1 - i] = machine[0][i], takes[1][N - 1 - i] = takes[0][i], mean += takes[0][i] / (double)N;
  }
  for (int i = 0; i < 1024; i++) exponential[i] = -log((i + 0.5) / 1024);
  Chain *chains = calloc(width, sizeof(Chain));
  for (Chain *c = chains; c < chains + width; c++) {
    c->row = malloc(N * 2), c->end[0] = calloc(2 * N, 4), c->end[1] = c->end[0] + N;
    int at[MAX] = {0}, done[MAX] = {0};
    for (int left = N; left;) {
      int j = hash(seed = hash(seed) + 1) % J;
      if (done[j] < M) { int x = j * M + done[j]++; c->row[machine[0][x] * J + at[machine[0][x]]++] = x, left--; }
    }
    sweep(c, 0, 0, 0), sweep(c, 1, 0, 0);
  }
  double used = 0, work = 0;
  long sweeps = 0;
  for (int stage = 1; stage <= stages; stage++) {
    while (used < depth * stage / stages) {
      float heat = mean * hot * pow(cold / hot, used / depth);
      bonus = smoothing * heat;
      int longest[2] = {0};
      for (Chain *c = chains; c < chains + width; c++)
        for (int way = 0; way < 2; way++) {
          int steps = sweep(c, way, heat, hash(seed = hash(seed) + 1));
          if (steps > longest[way]) longest[way] = steps;
          if (c->makespan < best) best = c->makespan;
          work += steps;
        }
      used += longest[0] + longest[1], sweeps += 2;  // all chains wait for the slowest
    }
    qsort(chains, width, sizeof(Chain), by_score);
    for (int i = 0; i < (int)(width * cull); i++) {
      Chain *to = chains + width - 1 - i;
      memcpy(to->row, chains[i].row, N * 2), memcpy(to->end[0], chains[i].end[0], N * 8), to->score = chains[i].score;
    }
  }
  printf("%d makespan, %ld sweeps of %.0f steps (mean %.0f)\n", best, sweeps, used / sweeps, work / width / sweeps);
}
