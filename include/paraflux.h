/* The C interface of paraflux, a solver for du/dt = div f(grad u, u) + source.
 *
 * These rules hold for every function, and the comments below add to them.
 *
 * Errors     A function returns PARAFLUX_OK or another status, and paraflux_last_error() says why.
 *            A null handle or pointer, a short buffer, a wrong length or index and an unknown name
 *            give PARAFLUX_BAD_ARGUMENT. Any call may give PARAFLUX_OUT_OF_MEMORY; a solver that
 *            was being stepped or changed can then only be read and destroyed.
 * Ownership  The library copies what it is given, and keeps no pointer but the callbacks and their
 *            contexts. The caller owns every buffer, and every handle until it destroys it.
 * Arrays     An array comes with its `length`, or its `capacity` if it is to be filled, counted in
 *            elements. It may be null if that is 0. The last index of a shape such as
 *            [node][dimension] runs fastest. Indices count from 0.
 * Strings    Strings are UTF-8 and end with a zero byte. A function that gives one stores its
 *            length, without that byte, in *length (if not null), even when the buffer is too
 *            short. Pass a null buffer and a capacity of 0 to ask for the length alone.
 * Threads    Different solvers run at once on different threads, also those made from one problem.
 *            They take turns only inside Trilinos and MPI. Calls on one solver may come from any
 *            threads, and take turns. Several threads may read one problem or snapshot at once, as
 *            to create or rewind solvers, while none changes or destroys it. Each call restores the
 *            floating-point environment, and none depends on the locale.
 * Unknowns   An argument that names an unknown may be null or "" where the problem has only one.
 * Ranks      With a communicator, every rank makes the same calls on a solver with the same
 *            arguments, and gets the same whole results and the same status. Each rank writes its
 *            piece of a series, and rank 0 all other files. A function marked "Local" may also be
 *            called by one rank alone. PARAFLUX_OUT_OF_MEMORY may reach one rank alone. Use solvers
 *            with several ranks from one thread, and step no solver after MPI_Finalize(): that
 *            gives PARAFLUX_BAD_ARGUMENT.
 */
#ifndef PARAFLUX_H
#define PARAFLUX_H

#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define PARAFLUX_VERSION_MAJOR 0
#define PARAFLUX_VERSION_MINOR 1
#define PARAFLUX_VERSION_PATCH 0

/* Statuses. Later releases may add values to this and the other lists. */
enum {
  PARAFLUX_OK = 0,
  PARAFLUX_SOLVE_FAILED = 1,  /* the last accepted state stays readable */
  PARAFLUX_BAD_INPUT = 2,     /* a fault in a key, an expression, a point or a file */
  PARAFLUX_BAD_ARGUMENT = 3,  /* a fault in the call */
  PARAFLUX_OUTPUT_FAILED = 4, /* a file could not be written; earlier output stays valid */
  PARAFLUX_OUT_OF_MEMORY = 5,
  PARAFLUX_CANCELLED = 6, /* the solver can go on from its last accepted state */
  PARAFLUX_INTERNAL = 7   /* a fault in the library */
};

/* Whether and why a run has finished. */
enum {
  PARAFLUX_UNFINISHED = 0,
  PARAFLUX_REACHED_END = 1, /* time.end */
  PARAFLUX_STOPPED = 2,     /* time.stop_when */
  PARAFLUX_STEADY = 3       /* with time.end = inf */
};

/* The levels of log lines. Each includes those before it. */
enum { PARAFLUX_LOG_WARNING = 1, PARAFLUX_LOG_INFO = 2, PARAFLUX_LOG_DEBUG = 3 };

/* Where the values of a field lie. */
enum {
  PARAFLUX_AT_NODES = 1, /* one for each vertex, or one for each node */
  PARAFLUX_ON_CELLS = 2  /* one for each cell that the host or file gave, or for each simplex */
};

/* In place of a communicator: one rank, and no use of MPI. */
enum { PARAFLUX_SERIAL = -1 };

/* A description: keys, and a host's arrays. */
typedef struct paraflux_problem paraflux_problem;
/* A mesh, a discretisation and a state in time. */
typedef struct paraflux_solver paraflux_solver;
/* A solver's state at one moment, in memory. */
typedef struct paraflux_snapshot paraflux_snapshot;

/* The next two callbacks run on the calling thread, between steps, in the host's floating-point
 * environment and with no lock held. They may read, save, cancel or destroy their solver, and do
 * anything with other handles; stepping or changing their solver gives PARAFLUX_BAD_ARGUMENT. They
 * must return: neither jump nor throw out of one. */

/* `line` has no final newline, and lives until the callback returns. */
typedef void (*paraflux_log_callback)(void* context, int level, const char* line);
/* Follows each accepted step, of size `step`, which ended at `t`. Return 0, or else it cancels. */
typedef int (*paraflux_progress_callback)(void* context, double t, double step);

/* A material law at `count` points. `arguments` is [argument][count]. It fills values[count] and
 * their `derivatives`, [argument][count], from the arguments alone; NaN says that a point lies
 * outside its domain. It runs within a step, with traps masked, and may run on several threads at
 * once. It must return, and may call no function of paraflux but paraflux_solver_cancel(). */
typedef void (*paraflux_law_callback)(void* context, int64_t count, const double* arguments,
                                      double* values, double* derivatives);

/* ---- The library ---- */

/* Such as "0.1.0". The string is static. */
const char* paraflux_version(void);

/* The message of this thread's last failed call, or "". It lives until the thread's next call. */
const char* paraflux_last_error(void);

/* Such as "ok" or "bad_input", or "unknown". The string is static. */
const char* paraflux_status_name(int status);

/* The number of rows in the table of keys. */
int paraflux_key_count(int64_t* count);

/* One cell of that table. `column` is "name", "type", "default", "range" or "help". */
int paraflux_key_text(int64_t index, const char* column, char* buffer, int64_t capacity,
                      int64_t* length);

/* For a host that does not link MPI. If MPI is running, or a launcher such as mpirun started
 * several processes, gives the world's Fortran handle, and starts MPI if need be. Otherwise gives
 * PARAFLUX_SERIAL, rank 0 and size 1, and leaves MPI alone. So it does in the child of an MPI
 * program, and with PARAFLUX_MPI=0 in the environment. BAD_INPUT: the launcher is another MPI's.
 * BAD_ARGUMENT: MPI has been finalised; or, with *size > 1, an earlier program of this job used it.
 */
int paraflux_mpi_start(int* communicator, int* rank, int* size);

/* Finalises MPI if paraflux_mpi_start() started it. Solvers may still be destroyed afterwards. */
int paraflux_mpi_finish(void);

/* ---- Problems ----
 *
 * A fault in a key, a value or an array gives PARAFLUX_BAD_INPUT and changes nothing. Expressions,
 * and faults that span keys, are checked by paraflux_solver_create(). */

/* A problem with no keys. Here and below, *out is the caller's to destroy, and null on failure. */
int paraflux_problem_create(paraflux_problem** out);

/* From a TOML file. Paths in it are relative to the file. */
int paraflux_problem_load(const char* path, paraflux_problem** out);

/* From the text of such a file. Paths in it are relative to the working directory. */
int paraflux_problem_parse(const char* text, paraflux_problem** out);

/* An independent copy. */
int paraflux_problem_copy(const paraflux_problem* problem, paraflux_problem** out);

/* Solvers made from the problem live on. Null is allowed. */
void paraflux_problem_destroy(paraflux_problem* problem);

/* As --set: `value` is read as TOML, or else as a string. */
int paraflux_problem_set(paraflux_problem* problem, const char* key, const char* value);

/* Sets a key that takes a number or an expression. */
int paraflux_problem_set_real(paraflux_problem* problem, const char* key, double value);

/* Sets a key that takes a list of numbers, or a matrix row by row. */
int paraflux_problem_set_reals(paraflux_problem* problem, const char* key, const double* values,
                               int64_t length);

/* Removes a key, or all keys below it, as with "boundary.left". It need not have been set. */
int paraflux_problem_unset(paraflux_problem* problem, const char* key);

/* Sets *found to 1 if a key, or any key below it, has been set, and to 0 if not. */
int paraflux_problem_has(const paraflux_problem* problem, const char* key, int* found);

/* Replaces any other mesh, with its tags. `coordinates` is [vertex][dimension], and `cells` is
 * [cell][vertices_per_cell] in Gmsh's order, of either orientation. */
int paraflux_problem_set_mesh(paraflux_problem* problem, int64_t dimension,
                              const double* coordinates, int64_t coordinates_length,
                              int64_t vertices_per_cell, const int64_t* cells,
                              int64_t cells_length);

/* One tag for each cell of that mesh. The cells with tag 7 are the group of `region.7`. */
int paraflux_problem_set_cell_tags(paraflux_problem* problem, const int64_t* tags, int64_t length);

/* Tags some facets of that mesh: `facets` is [facet][vertices_per_facet], with one tag each. The
 * facets with tag 7 are the group of `boundary.7`. */
int paraflux_problem_set_facet_tags(paraflux_problem* problem, int64_t vertices_per_facet,
                                    const int64_t* facets, int64_t facets_length,
                                    const int64_t* tags, int64_t tags_length);

/* Sets table.NAME.x and table.NAME.y, each with `length` values. */
int paraflux_problem_set_table(paraflux_problem* problem, const char* name, const double* x,
                               const double* y, int64_t length);

/* Sets field.NAME. `layout` is PARAFLUX_AT_NODES or PARAFLUX_ON_CELLS. */
int paraflux_problem_set_field(paraflux_problem* problem, const char* name, int layout,
                               const double* values, int64_t length);

/* Lets expressions call NAME(a, b, ...) with so many scalar arguments, from 1 to 16. The callback
 * and its context must last as long as the solvers that are made from the problem. */
int paraflux_problem_set_law(paraflux_problem* problem, const char* name, int64_t arguments,
                             paraflux_law_callback callback, void* context);

/* The ranks that will share a solver: a Fortran handle, as from MPI_Comm_c2f(), or the default,
 * PARAFLUX_SERIAL. It must be valid at paraflux_solver_create(), which duplicates it. */
int paraflux_problem_set_communicator(paraflux_problem* problem, int communicator);

/* ---- Solvers ---- */

/* Builds the mesh and the discretisation, and interpolates the initial data. It copies what it
 * needs from the problem, and changes no file. Solvers that are made while the problem stays
 * unchanged share what they can. *out is the caller's to destroy, and null on failure. BAD_INPUT:
 * any fault of the problem, such as a probe outside the mesh, an output path that cannot be
 * written, a flux that is not elliptic at the start, or ranks with different problems. */
int paraflux_solver_create(const paraflux_problem* problem, paraflux_solver** out);

/* Writes nothing, and never waits for another thread, so a finalizer may call it. Null is allowed.
 */
void paraflux_solver_destroy(paraflux_solver* solver);

/* Passes lines up to `level` to `callback`. A null callback, the default, is silence. Local. */
int paraflux_solver_set_log(paraflux_solver* solver, int level, paraflux_log_callback callback,
                            void* context);

/* A null callback, the default, removes it. Local. */
int paraflux_solver_set_progress(paraflux_solver* solver, paraflux_progress_callback callback,
                                 void* context);

/* ---- Moving in time ----
 *
 * The first three write the output that falls due, and end early where time.stop_when first holds.
 * They may give SOLVE_FAILED or CANCELLED, after saving output.checkpoint, and OUTPUT_FAILED;
 * and BAD_INPUT for a fault that shows only then. */

/* Steps until the run has finished, and writes the final output. BAD_INPUT: time.end is not set. */
int paraflux_solver_run(paraflux_solver* solver);

/* Takes one step, never past time.end. BAD_ARGUMENT: the run has finished. */
int paraflux_solver_step(paraflux_solver* solver);

/* Steps to exactly `t`, even past time.end; with an infinite `t`, to the steady state.
 * BAD_ARGUMENT: `t` is in the past, or the run has stopped and nothing has been changed since. */
int paraflux_solver_advance(paraflux_solver* solver, double t);

/* Advances each solver, whether or not another fails, to the same bits as one by one. Small 1D
 * solvers of one problem go together in vector lanes, unless they have a progress callback. Fills
 * statuses[count], unless it is null. The status and the message are those of the first failure,
 * with the solver's index. */
int paraflux_solver_advance_all(paraflux_solver* const* solvers, int64_t count, double t,
                                int* statuses);

/* For a host that owns the loop: writes the final output (nodes, plot, the last entries of the
 * series and history, the checkpoint) from the current state. Stepping may go on. OUTPUT_FAILED. */
int paraflux_solver_write_output(paraflux_solver* solver);

/* Makes the running call that moves in time, or else the next one that has a step to take, give
 * PARAFLUX_CANCELLED on all ranks. paraflux_solver_restart() withdraws it. Safe from any thread and
 * from a signal handler. Local. */
int paraflux_solver_cancel(paraflux_solver* solver);

/* Goes back to time.start and the initial data, evaluated with the current parameters and fields.
 * What events have set is undone. Statistics, warnings and output begin anew; no set-up is
 * repeated. BAD_INPUT: as for a new solver. */
int paraflux_solver_restart(paraflux_solver* solver);

/* The time of the current state. Local. */
int paraflux_solver_time(const paraflux_solver* solver, double* t);

/* time.start and time.end, which may be infinite, and is so if it is not set. Local. */
int paraflux_solver_time_span(const paraflux_solver* solver, double* start, double* end);

/* PARAFLUX_UNFINISHED, which is 0, or the reason. A change to a parameter, a field or the solution
 * lets a stopped or steady run go on. Local. */
int paraflux_solver_finished(const paraflux_solver* solver, int* reason);

/* ---- Sizes and names ---- */

/* `what` is "dimension", "degree", "components" (the number of unknowns), "vertices", "nodes",
 * "cells", "nodes_per_cell", or one of the lists of paraflux_solver_name(). "is_system" is 1 with
 * [unknown] tables, and else 0. "mesh_revision" rises whenever the mesh changes, which it does only
 * with space.rtol. Local. */
int paraflux_solver_count(const paraflux_solver* solver, const char* what, int64_t* count);

/* An entry of the list "unknowns", "reports", "statistics", "parameters", "fields", "tables",
 * "regions" or "parts" (of the boundary). The region of the cells that no table names is "". The
 * list "warnings" has the text of each warning so far, and "events" the name of each event that has
 * fired, in their order. "sensitivities" and "fit_parameters" are sensitivity.parameters and
 * fit.parameters. Local. */
int paraflux_solver_name(const paraflux_solver* solver, const char* list, int64_t index,
                         char* buffer, int64_t capacity, int64_t* length);

/* Lines for people to read, on the mesh, its groups, the regions, the boundary parts, the method
 * and the ellipticity of the current state. The wording may change between releases. */
int paraflux_solver_describe(paraflux_solver* solver, char* buffer, int64_t capacity,
                             int64_t* length);

/* ---- The state ---- */

/* Fills [node][dimension]. The vertices come first, in the order of a host's mesh. */
int paraflux_solver_get_nodes(paraflux_solver* solver, double* coordinates, int64_t capacity);

/* Fills [cell][nodes_per_cell] with node numbers. Cells are simplices of either orientation. The
 * vertices come first, then the other nodes by descending barycentric coordinates. */
int paraflux_solver_get_cells(paraflux_solver* solver, int64_t* cells, int64_t capacity);

/* Fills [node][component]. */
int paraflux_solver_get_solution(paraflux_solver* solver, double* values, int64_t capacity);

/* Replaces the solution at the current time. BAD_ARGUMENT: a value is not finite. */
int paraflux_solver_set_solution(paraflux_solver* solver, const double* values, int64_t length);

/* The same two for one unknown, with a value for each node. */
int paraflux_solver_get_unknown(paraflux_solver* solver, const char* name, double* values,
                                int64_t capacity);
int paraflux_solver_set_unknown(paraflux_solver* solver, const char* name, const double* values,
                                int64_t length);

/* A number under `define`: "NAME", or "REGION.NAME" for a region's own. Local. */
int paraflux_solver_get_parameter(const paraflux_solver* solver, const char* name, double* value);

/* Holds from the current time on, with no new set-up. BAD_ARGUMENT: the value is not finite.
 * BAD_INPUT: it makes a capacity negative. The old value then stays. */
int paraflux_solver_set_parameter(paraflux_solver* solver, const char* name, double value);

/* Replaces a field that the problem has, from the current time on. BAD_INPUT: the length does not
 * fit the mesh, or a value is not finite. */
int paraflux_solver_set_field(paraflux_solver* solver, const char* name, int layout,
                              const double* values, int64_t length);

/* Replaces the points of a table that the problem has, from the current time on. It repeats the
 * set-up, but for the mesh. BAD_INPUT: x does not rise, or a value is not finite. */
int paraflux_solver_set_table(paraflux_solver* solver, const char* name, const double* x,
                              const double* y, int64_t length);

/* ---- Repeating steps ---- */

/* Keeps the whole state in memory: the solution, the step size, the parameters, fields and tables,
 * the events, the balance and the place in the output. *out is the caller's to destroy, and null on
 * failure. */
int paraflux_solver_snapshot(paraflux_solver* solver, paraflux_snapshot** out);

/* Goes back, or forward, to a snapshot, which may be used any number of times. The same calls then
 * give the same results as they did after the snapshot, to the bit. The series and history continue
 * from there. BAD_ARGUMENT: the snapshot is neither of this solver nor of a clone, nor of a serial
 * solver that shares its problem. */
int paraflux_solver_rewind(paraflux_solver* solver, const paraflux_snapshot* snapshot);

/* It may outlive its solver. Null is allowed. */
void paraflux_snapshot_destroy(paraflux_snapshot* snapshot);

/* An independent solver in the same state. It has no log or progress callback, and writes none of
 * the problem's output. *out is the caller's to destroy, and null on failure. */
int paraflux_solver_clone(paraflux_solver* solver, paraflux_solver** out);

/* ---- Coupling at a boundary part ----
 *
 * The arrays have a value for each node of the part, where it has a condition on the unknown. A
 * flow at a node is an amount that enters, weighted by the node's basis function, so the flows sum
 * to that of the part. BAD_INPUT: space.rtol is set. */

/* Fills the numbers of those nodes, ascending. Their count goes to *length, as with a string. */
int paraflux_solver_part_nodes(paraflux_solver* solver, const char* unknown, const char* part,
                               int64_t* nodes, int64_t capacity, int64_t* length);

int paraflux_solver_get_part_values(paraflux_solver* solver, const char* unknown, const char* part,
                                    double* values, int64_t capacity);

/* Replaces the part's Dirichlet data, from the current time on. The first call on a part repeats
 * the set-up, but for the mesh. BAD_ARGUMENT: the part has an inflow. */
int paraflux_solver_set_part_values(paraflux_solver* solver, const char* unknown, const char* part,
                                    const double* values, int64_t length);

/* Fills what has entered at each node, and its rate at the end of the last step. The totals count
 * from the first of these five calls that named the part, or from a later restart or checkpoint.
 * BAD_ARGUMENT: this is that call, and steps have been taken. */
int paraflux_solver_get_part_flows(paraflux_solver* solver, const char* unknown, const char* part,
                                   double* totals, double* rates, int64_t capacity);

/* Replaces the part's inflow by these rates at its nodes, from the current time on. The first call
 * on a part repeats the set-up, but for the mesh. BAD_ARGUMENT: the part has Dirichlet data. */
int paraflux_solver_set_part_flows(paraflux_solver* solver, const char* unknown, const char* part,
                                   const double* rates, int64_t length);

/* ---- Results, all of the current state ---- */

/* The value of report.NAME. */
int paraflux_solver_report(paraflux_solver* solver, const char* name, double* value);

/* Fills one value of a scalar expression for each of `points`, which is [point][dimension].
 * Here and in reports it may read `flux`, `storage` and `exact`, or in a system `flux_NAME` and so
 * on. BAD_INPUT: a fault in the expression, or a point outside the mesh. */
int paraflux_solver_evaluate(paraflux_solver* solver, const char* expression, const double* points,
                             int64_t points_length, double* values, int64_t capacity);

/* The integral of a scalar expression over a region, a boundary part or a group of the mesh; with
 * `over` null or "", over the domain. BAD_INPUT: a fault in the expression, or no such part. */
int paraflux_solver_integrate(paraflux_solver* solver, const char* expression, const char* over,
                              double* value);

/* A figure of the run so far, such as "steps", "seconds", "seconds.jacobian" or "balance.stored".
 * Times are those of the calling rank. */
int paraflux_solver_statistic(paraflux_solver* solver, const char* name, double* value);

/* What has entered through a boundary part since the start, and its rate at the end of the last
 * step, or 0 before the first. Local. */
int paraflux_solver_flow(const paraflux_solver* solver, const char* part, double* total,
                         double* rate);

/* The same for one unknown of a system. Local. */
int paraflux_solver_unknown_flow(const paraflux_solver* solver, const char* unknown,
                                 const char* part, double* total, double* rate);

/* An amount of one unknown since the start. `item` is "stored", "source", "inflow", "bounds", or
 * "imbalance", which is the first less the other three. Local. */
int paraflux_solver_balance(const paraflux_solver* solver, const char* unknown, const char* item,
                            double* value);

/* The time of an entry of the list "events". Local. */
int paraflux_solver_event_time(const paraflux_solver* solver, int64_t index, double* t);

/* ---- Sensitivities, all of the current state ----
 *
 * `parameter` is an entry of sensitivity.parameters. Only paraflux_solver_gradient() takes one that
 * names a field or a table. */

/* The derivative of report.NAME. */
int paraflux_solver_sensitivity(paraflux_solver* solver, const char* report, const char* parameter,
                                double* value);

/* Fills the derivative of the solution, [node][component]. */
int paraflux_solver_get_sensitivity(paraflux_solver* solver, const char* parameter, double* values,
                                    int64_t capacity);

/* Fills the derivative of a report by each value of a field, or each y of a table, for the cost of
 * one sweep back through the run. With `report` null or "", that of the sum of all observations.
 * The count goes to *length, as with a string; asking for it alone costs nothing. */
int paraflux_solver_gradient(paraflux_solver* solver, const char* report, const char* parameter,
                             double* values, int64_t capacity, int64_t* length);

/* Adds `weight` times a report, at the current time, to the sum of observations. With the weight
 * 2 (report - measured), the gradient of that sum is the gradient of the squared misfit. */
int paraflux_solver_observe(paraflux_solver* solver, const char* report, double weight);

/* ---- Fitting ----
 *
 * The last two functions read the solver's last fit, and give BAD_ARGUMENT if there is none. They
 * are Local. */

/* Fits fit.parameters to fit.data, from their current values. It writes only fit.plot, leaves the
 * state and the parameters as they are, logs each run at PARAFLUX_LOG_INFO, and heeds a cancel. Its
 * warnings join the solver's. BAD_INPUT, SOLVE_FAILED, CANCELLED, OUTPUT_FAILED. */
int paraflux_solver_fit(paraflux_solver* solver);

/* `name` is "value" or "stderr", with one number for each parameter; "correlation", which is
 * [parameter][parameter]; or "rms" or "runs", with one. The count goes to *length, as with a
 * string. */
int paraflux_solver_fit_values(const paraflux_solver* solver, const char* name, double* values,
                               int64_t capacity, int64_t* length);

/* The result, for people to read. The wording may change between releases. */
int paraflux_solver_fit_text(const paraflux_solver* solver, char* buffer, int64_t capacity,
                             int64_t* length);

/* ---- Convergence studies ----
 *
 * The norms are "w1inf", "max_regularity", "l2" and "energy". The last three functions read the
 * solver's last study, and give BAD_ARGUMENT if there is none. They are Local. */

/* Solves the problem from time.start at several levels, with the current parameters and fields.
 * `study` is "time", which halves the step, or "space", which refines the mesh. It writes only
 * verify.plot, leaves the state as it is, logs its course at PARAFLUX_LOG_INFO, and heeds the
 * progress callback and a cancel. A missed order is no error. BAD_INPUT: the problem does not suit
 * the study. SOLVE_FAILED, CANCELLED, OUTPUT_FAILED. */
int paraflux_solver_verify(paraflux_solver* solver, const char* study);

/* Fills one value for each level, from coarse to fine: the error in a norm, or "step", "steps", "h"
 * or "dofs". Their number goes to *length, as with a string. */
int paraflux_solver_study_values(const paraflux_solver* solver, const char* name, double* values,
                                 int64_t capacity, int64_t* length);

/* The order in a norm between the finest two levels whose errors lie above round-off, or NaN if
 * there are no such two; the order that theory predicts; and 1 if that was missed, or else 0. */
int paraflux_solver_study_order(const paraflux_solver* solver, const char* norm, double* observed,
                                double* predicted, int* missed);

/* The table and the verdict, for people to read. The wording may change between releases. */
int paraflux_solver_study_text(const paraflux_solver* solver, char* buffer, int64_t capacity,
                               int64_t* length);

/* ---- Checkpoints ---- */

/* Writes the state, the parameters, a host's fields and the place in the output, atomically.
 * OUTPUT_FAILED. */
int paraflux_solver_save(paraflux_solver* solver, const char* path);

/* Goes on from a checkpoint of the same mesh and degree, saved on any number of ranks. The series
 * and history continue from where it was saved. BAD_INPUT: the file is missing, damaged, or of
 * another mesh; the solver is then unchanged. */
int paraflux_solver_restore(paraflux_solver* solver, const char* path);

/* Restores output.checkpoint and sets *found to 1, or sets it to 0 if there is no such file yet.
 * BAD_INPUT: as above, or the key is not set. */
int paraflux_solver_resume(paraflux_solver* solver, int* found);

#ifdef __cplusplus
}
#endif

#endif
