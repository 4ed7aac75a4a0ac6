/* mscbench's client for C99 and C++, for version 1 of its protocol. It needs no library.
 *
 *     mscbench_run *run = mscbench_open();
 *     for (;;) mscbench_evaluate(run, points, count, values);    // ends the process when the run is over
 *
 * Start the program with: mscbench run --algorithms program:./my_solver ...
 * Several source files may include this header, and threads take turns. MIT licence.
 */
#ifndef MSCBENCH_H
#define MSCBENCH_H

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

typedef struct {
    int dimension;
    double *lower, *upper; /* the box */
    int *integer;          /* for each variable, whether it is a whole number */
    long long budget;
    int seed;              /* from 0; srand(0) equals srand(1), so give srand seed + 1 */
    int has_constraints;
    int constraint_count;  /* set by mscbench_evaluate_constrained */

    /* The client's own. */
    FILE *requests_, *replies_;
    double *limits_;
    volatile long is_busy_;
} mscbench_run;

/* All source files share one run, and one copy of each stand-in. */
#if defined(_MSC_VER)
#include <intrin.h>
#define MSCBENCH_SHARED_FUNCTION_ __declspec(dllexport) __inline
#define MSCBENCH_TAKE_(lock) _InterlockedExchange(lock, 1)
#define MSCBENCH_GIVE_(lock) _InterlockedExchange(lock, 0)
#else
#define MSCBENCH_SHARED_FUNCTION_ __attribute__((weak))
#define MSCBENCH_TAKE_(lock) __sync_lock_test_and_set(lock, 1)
#define MSCBENCH_GIVE_(lock) __sync_lock_release(lock)
#endif
#ifdef __cplusplus
extern "C" {
#endif
#if defined(_WIN32)
__declspec(selectany) mscbench_run mscbench_the_run_ = {0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0};
#else
__attribute__((weak)) mscbench_run mscbench_the_run_ = {0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0};
#endif
#ifdef __cplusplus
}
#endif

enum { MSCBENCH_OPEN_ = 1, MSCBENCH_VALUES_, MSCBENCH_CONSTRAINED_, MSCBENCH_HEIGHTS_, MSCBENCH_OPTION_,
       MSCBENCH_RECORD_, MSCBENCH_CLOSE_ };

static inline void mscbench_fail_(const char *cause, const char *subject) {
    fprintf(stderr, "mscbench: %s%s\n", cause, subject);
    exit(2);
}

static inline void *mscbench_room_(void *earlier, size_t bytes) {
    void *room = realloc(earlier, bytes + 1);
    if (!room) mscbench_fail_("out of memory", "");
    return room;
}

static inline void mscbench_put_(mscbench_run *run, double number) {
    fwrite(&number, sizeof number, 1, run->requests_);
}

/* Read numbers of the answer. There are none once the run is over. */
static inline void mscbench_get_(mscbench_run *run, double *numbers, size_t count) {
    fflush(run->requests_);
    if (fread(numbers, sizeof *numbers, count, run->replies_) != count) exit(0);
}

static inline double mscbench_next_(mscbench_run *run) {
    double number;
    mscbench_get_(run, &number, 1);
    return number;
}

static inline void mscbench_begin_(mscbench_run *run, int kind, double count) {
    while (MSCBENCH_TAKE_(&run->is_busy_)) {}
    mscbench_put_(run, kind);
    mscbench_put_(run, count);
}

static inline void mscbench_begin_with_points_(mscbench_run *run, int kind, const double *points, int count) {
    mscbench_begin_(run, kind, count);
    if (count > 0) fwrite(points, sizeof *points, (size_t)count * (size_t)run->dimension, run->requests_);
}

static inline void mscbench_begin_with_name_(mscbench_run *run, int kind, const char *name) {
    mscbench_begin_(run, kind, (double)strlen(name));
    for (; *name; name++) mscbench_put_(run, (unsigned char)*name);
}

static inline void mscbench_connect_(mscbench_run *run) {
    const char *requests = getenv("MSCBENCH_REQUESTS"), *replies = getenv("MSCBENCH_REPLIES");
    size_t size;
    if (!requests || !replies) mscbench_fail_("start this program with mscbench, as program:COMMAND", "");
    run->requests_ = fopen(requests, "wb");
    run->replies_ = fopen(replies, "rb");
    if (!run->requests_ || !run->replies_) mscbench_fail_("cannot open the pipe ", requests);
    setvbuf(run->requests_, (char *)mscbench_room_(NULL, 65536), _IOFBF, 65536);
    mscbench_put_(run, MSCBENCH_OPEN_);
    mscbench_put_(run, 1);
    run->dimension = (int)mscbench_next_(run);
    run->budget = (long long)mscbench_next_(run);
    run->seed = (int)mscbench_next_(run);
    run->has_constraints = (int)mscbench_next_(run);
    size = (size_t)run->dimension;
    run->lower = (double *)mscbench_room_(NULL, 2 * size * sizeof(double));
    run->upper = run->lower + size;
    run->integer = (int *)mscbench_room_(NULL, size * sizeof(int));
    mscbench_get_(run, run->lower, 2 * size);
    for (size_t i = 0; i < size; i++) run->integer[i] = (int)mscbench_next_(run);
}

/* Return the run for which this process was started. Each call gives the same one. */
static inline mscbench_run *mscbench_open(void) {
    mscbench_run *run = &mscbench_the_run_;
    while (MSCBENCH_TAKE_(&run->is_busy_)) {}
    if (!run->requests_) mscbench_connect_(run);
    MSCBENCH_GIVE_(&run->is_busy_);
    return run;
}

/* Evaluate `count` points, which lie one after another. Infeasible ones get huge values. */
static inline void mscbench_evaluate(mscbench_run *run, const double *points, int count, double *values) {
    mscbench_begin_with_points_(run, MSCBENCH_VALUES_, points, count);
    mscbench_get_(run, values, (size_t)count);
    MSCBENCH_GIVE_(&run->is_busy_);
}

/* Evaluate f itself, and return `run->constraint_count` numbers for each point, all at most 0 if it is feasible.
 * They last until the next call of this function. */
static inline const double *mscbench_evaluate_constrained(mscbench_run *run, const double *points, int count,
                                                          double *values) {
    size_t total;
    mscbench_begin_with_points_(run, MSCBENCH_CONSTRAINED_, points, count);
    run->constraint_count = (int)mscbench_next_(run);
    total = (size_t)count * (size_t)run->constraint_count;
    run->limits_ = (double *)mscbench_room_(run->limits_, total * sizeof(double));
    mscbench_get_(run, values, (size_t)count);
    mscbench_get_(run, run->limits_, total);
    MSCBENCH_GIVE_(&run->is_busy_);
    return run->limits_;
}

/* Return an option's text, or NULL if it is not set, and store its number. */
static inline char *mscbench_ask_(mscbench_run *run, const char *name, double *number) {
    char *text = NULL;
    int length;
    mscbench_begin_with_name_(run, MSCBENCH_OPTION_, name);
    *number = mscbench_next_(run);
    length = (int)mscbench_next_(run);
    if (length >= 0) {
        text = (char *)mscbench_room_(NULL, (size_t)length);
        for (int i = 0; i < length; i++) text[i] = (char)(int)mscbench_next_(run);
        text[length] = '\0';
    }
    MSCBENCH_GIVE_(&run->is_busy_);
    return text;
}

/* Return an option as a number, or `fallback` if it is not set. true is 1 and false is 0. */
static inline double mscbench_option(mscbench_run *run, const char *name, double fallback) {
    double number;
    char *text = mscbench_ask_(run, name, &number);
    if (!text) return fallback;
    if (number != number) mscbench_fail_("this option must be a number: ", name);
    free(text);
    return number;
}

/* Return an option as text, or `fallback` if it is not set. The text lasts until the process ends. */
static inline const char *mscbench_text_option(mscbench_run *run, const char *name, const char *fallback) {
    double number;
    const char *text = mscbench_ask_(run, name, &number);
    return text ? text : fallback;
}

/* Log one of the solver's own quantities. It holds from the next evaluation on. */
static inline void mscbench_record(mscbench_run *run, const char *name, double value) {
    mscbench_begin_with_name_(run, MSCBENCH_RECORD_, name);
    mscbench_put_(run, value);
    MSCBENCH_GIVE_(&run->is_busy_);
}

/* Say that the solver is finished although budget is left. */
static inline void mscbench_close(mscbench_run *run) {
    mscbench_begin_(run, MSCBENCH_CLOSE_, 0);
    fflush(run->requests_);
    MSCBENCH_GIVE_(&run->is_busy_);
}

/* Stand-ins for the CEC organisers' evaluators. Whatever the problem is, they take points from [-100, 100], and
 * give values above the optimum that the competition has for `function`. */

static inline void mscbench_as_in_cec_(const double *x, double *f, int dimension, int count, double optimum) {
    mscbench_run *run = mscbench_open();
    if (dimension != run->dimension) mscbench_fail_("the entry's dimension must be run->dimension", "");
    mscbench_begin_with_points_(run, MSCBENCH_HEIGHTS_, x, count);
    mscbench_get_(run, f, (size_t)count);
    MSCBENCH_GIVE_(&run->is_busy_);
    for (int i = 0; i < count; i++) f[i] += optimum;
}

MSCBENCH_SHARED_FUNCTION_ void cec14_test_func(double *x, double *f, int dimension, int count, int function) {
    mscbench_as_in_cec_(x, f, dimension, count, 100.0 * function);
}

MSCBENCH_SHARED_FUNCTION_ void cec17_test_func(double *x, double *f, int dimension, int count, int function) {
    mscbench_as_in_cec_(x, f, dimension, count, 100.0 * function);
}

MSCBENCH_SHARED_FUNCTION_ void cec20_test_func(double *x, double *f, int dimension, int count, int function) {
    static const int optima[] = {100, 1100, 700, 1900, 1700, 1600, 2100, 2200, 2400, 2500};
    if (function < 1 || function > 10) mscbench_fail_("CEC2020's functions are 1 to 10", "");
    mscbench_as_in_cec_(x, f, dimension, count, optima[function - 1]);
}

MSCBENCH_SHARED_FUNCTION_ void cec22_test_func(double *x, double *f, int dimension, int count, int function) {
    static const int optima[] = {300, 400, 600, 800, 900, 1800, 2000, 2200, 2300, 2400, 2600, 2700};
    if (function < 1 || function > 12) mscbench_fail_("CEC2022's functions are 1 to 12", "");
    mscbench_as_in_cec_(x, f, dimension, count, optima[function - 1]);
}

#endif
