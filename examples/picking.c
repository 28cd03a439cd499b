/* A program for chorebench: agents pick items, one at a time.
 *
 *     cc -O2 -o picking examples/picking.c
 *     chorebench run --suite small --algorithm exec:./picking
 *
 * It reads "n m" and a line of whole numbers for each agent, and prints the owner of each item.
 * Under EF1 the agents take turns. Under EQ1 and EQX the agent with the least load picks next.
 */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static int is_set_to(const char *variable, const char *value) {
    const char *found = getenv(variable);
    return found && strcmp(found, value) == 0;
}

int main(void) {
    int n, m;
    if (scanf("%d %d", &n, &m) != 2) return 1;
    long long *cost = calloc((size_t)n * m, sizeof *cost);
    long long *total = calloc(n, sizeof *total), *load = calloc(n, sizeof *load);
    int *owner = calloc(m, sizeof *owner);
    if (!cost || !total || !load || !owner) return 1;
    for (int k = 0; k < n * m; k++) {
        if (scanf("%lld", &cost[k]) != 1) return 1;
        total[k / m] += cost[k];
        owner[k % m] = -1;
    }

    int in_turns = is_set_to("CHOREBENCH_FAIRNESS", "ef1");
    /* For EQX, each chore that an agent takes must be the cheapest that she holds. */
    int largest_first =
        is_set_to("CHOREBENCH_KIND", "goods") || is_set_to("CHOREBENCH_FAIRNESS", "eqx");

    for (int turn = 0; turn < m; turn++) {
        int agent = in_turns ? turn % n : 0, item = -1;
        /* Loads count as parts of each agent's own total. Multiplying across keeps that exact. */
        for (int i = 1; i < n && !in_turns; i++)
            if (load[i] * total[agent] < load[agent] * total[i]) agent = i;
        const long long *own = cost + (size_t)agent * m;
        for (int o = 0; o < m; o++)
            if (owner[o] < 0 && (item < 0 || (largest_first ? own[o] > own[item] : own[o] < own[item])))
                item = o;
        owner[item] = agent;
        load[agent] += own[item];
    }

    for (int o = 0; o < m; o++) printf("%d%c", owner[o], o + 1 < m ? ' ' : '\n');
    return 0;
}
