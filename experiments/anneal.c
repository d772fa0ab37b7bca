// The yardstick for real shops: a plain annealer that moves one operation in a list, or to another machine, and times the list again.
// For jobs that are chains of equal length, with durations up to about 100. It reads whole numbers from standard input:
//   seconds (a fraction is allowed), seed, 1 for tardiness or 0 for makespan, operations, machines,
//   families (family 0 is the state at the start);
//   for each operation, job by job: job, release, due, weight, family, wait after, 1 if it may not pause, options, then (machine, time)s;
//   for each machine: its changeover matrix, the number of closed spans, then (from, to)s.
// It prints the value, then each operation's machine, start and end.
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

enum { N = 1024, M = 32, F = 32, H = 1 << 16 };
static int n, machines, families, tardiness, job[N], family[N], wait[N], whole[N], options[N], machine[N][4], takes[N][4];
static int release[N], due[N], weight[N], change[M][F][F], open_before[M][H], open_moment[M][H], order[N], pick[N], start[N], end[N];
static int next(void) { int x; if (scanf("%d", &x) != 1) exit(2); return x; }
static int max(int a, int b) { return a > b ? a : b; }
// When `work` that begins at `from` ends on machine m. It pauses over closed time.
static int finish(int m, int from, int work) { return work ? open_moment[m][open_before[m][from] + work - 1] + 1 : from; }

// Times the list, and returns its value plus a share of the jobs' ends, which guides the search across plateaus.
static double score(int *value) {
  int free_at[M] = {0}, last[M] = {0}, makespan = 0;
  double late = 0, ends = 0;
  for (int i = 0; i < n; i++) {
    int op = order[i], m = machine[op][pick[op]], p = takes[op][pick[op]];
    int t = op && job[op - 1] == job[op] ? end[op - 1] + wait[op - 1] : release[op];
    t = max(t, finish(m, free_at[m], change[m][last[m]][family[op]]));
    for (;;) {
      if (t > H / 4) return *value = 1 << 30, 1e18;
      t = open_moment[m][open_before[m][t]], end[op] = finish(m, t, p);
      if (!whole[op] || end[op] - t == p) break;
      while (open_before[m][t + 1] > open_before[m][t]) t++;
    }
    start[op] = t, free_at[m] = end[op], last[m] = family[op], makespan = max(makespan, end[op]);
    if (op == n - 1 || job[op + 1] != job[op]) late += weight[op] * max(0, end[op] - due[op]), ends += end[op];
  }
  *value = tardiness ? late : makespan;
  return *value + ends * (tardiness ? 0.05 : 0.5 / (job[n - 1] + 1));
}

static void move(int from, int to) {
  int op = order[from];
  for (int way = from < to ? 1 : -1; from != to; from += way) order[from] = order[from + way];
  order[to] = op;
}

int main(void) {
  int best = 1 << 30, value, kept[N][3];
  double seconds;
  if (scanf("%lf", &seconds) != 1) return 2;
  srand(next() + 1);
  tardiness = next(), n = next(), machines = next(), families = next();
  for (int op = 0; op < n; op++) {
    job[op] = next(), release[op] = next(), due[op] = next(), weight[op] = next();
    family[op] = next(), wait[op] = next(), whole[op] = next(), options[op] = next();
    for (int k = 0; k < options[op]; k++) machine[op][k] = next(), takes[op][k] = next();
  }
  for (int m = 0; m < machines; m++) {
    static char closed[H];
    memset(closed, 0, H);
    for (int a = 0; a < families; a++) for (int b = 0; b < families; b++) change[m][a][b] = next();
    for (int k = next(); k--;) for (int t = next(), to = next(); t < to; t++) closed[t] = 1;
    for (int t = 0, count = 0; t < H; t++) if (open_before[m][t] = count, !closed[t]) open_moment[m][count++] = t;
  }
  for (int jobs = job[n - 1] + 1, i = 0; i < n; i++) order[i] = i % jobs * (n / jobs) + i / jobs;
  double now = score(&value), hot = tardiness ? 150 : 15, heat = hot;
  for (long turn = 0;; turn++) {
    if (turn % 4096 == 0) {
      double share = clock() / (double)CLOCKS_PER_SEC / seconds;
      if (share >= 1 && turn) break;
      heat = hot * pow(0.04, share);
    }
    int from = rand() % n, op = order[from], low = from, high = from, old = pick[op];
    while (low && job[order[low - 1]] != job[op]) low--;
    while (high < n - 1 && job[order[high + 1]] != job[op]) high++;
    int to = low + rand() % (high - low + 1), crosses = 0;
    if (rand() % 4 == 0) pick[op] = rand() % options[op];
    for (int i = from < to ? from : to; i <= max(from, to); i++) crosses |= i != from && machine[order[i]][pick[order[i]]] == machine[op][old];
    move(from, to);
    if (!crosses && pick[op] == old) continue;
    double tried = score(&value);
    if (tried > now - heat * log((rand() + 1.0) / RAND_MAX)) { move(to, from), pick[op] = old; continue; }
    now = tried;
    for (int i = 0; value < best && i < n; i++) kept[i][0] = machine[i][pick[i]], kept[i][1] = start[i], kept[i][2] = end[i];
    if (value < best) best = value;
  }
  if (best == 1 << 30) return fprintf(stderr, "no schedule ends by time %d\n", H / 4), 3;
  printf("%d\n", best);
  for (int i = 0; i < n; i++) printf("%d %d %d\n", kept[i][0], kept[i][1], kept[i][2]);
}
