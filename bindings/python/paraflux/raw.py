"""paraflux.h, one to one. bindings/generate.py writes this file: do not edit it."""
from ctypes import CFUNCTYPE, POINTER, c_char_p, c_double, c_int, c_int64, c_void_p
from typing import Any

PARAFLUX_VERSION_MAJOR = 0
PARAFLUX_VERSION_MINOR = 1
PARAFLUX_VERSION_PATCH = 0
PARAFLUX_OK = 0
PARAFLUX_SOLVE_FAILED = 1
PARAFLUX_BAD_INPUT = 2
PARAFLUX_BAD_ARGUMENT = 3
PARAFLUX_OUTPUT_FAILED = 4
PARAFLUX_OUT_OF_MEMORY = 5
PARAFLUX_CANCELLED = 6
PARAFLUX_INTERNAL = 7
PARAFLUX_UNFINISHED = 0
PARAFLUX_REACHED_END = 1
PARAFLUX_STOPPED = 2
PARAFLUX_STEADY = 3
PARAFLUX_LOG_WARNING = 1
PARAFLUX_LOG_INFO = 2
PARAFLUX_LOG_DEBUG = 3
PARAFLUX_AT_NODES = 1
PARAFLUX_ON_CELLS = 2
PARAFLUX_SERIAL = -1

paraflux_log_callback = CFUNCTYPE(
    None, c_void_p, c_int, c_char_p
)

paraflux_progress_callback = CFUNCTYPE(
    c_int, c_void_p, c_double, c_double
)

paraflux_law_callback = CFUNCTYPE(
    None, c_void_p, c_int64, POINTER(c_double), POINTER(c_double), POINTER(c_double)
)

# The type of the result, then those of the arguments.
SIGNATURES: dict[str, list[Any]] = {
    "paraflux_version": [
        c_char_p],
    "paraflux_last_error": [
        c_char_p],
    "paraflux_status_name": [
        c_char_p, c_int],
    "paraflux_key_count": [
        c_int, POINTER(c_int64)],
    "paraflux_key_text": [
        c_int, c_int64, c_char_p, c_char_p, c_int64, POINTER(c_int64)],
    "paraflux_mpi_start": [
        c_int, POINTER(c_int), POINTER(c_int), POINTER(c_int)],
    "paraflux_mpi_finish": [
        c_int],
    "paraflux_problem_create": [
        c_int, POINTER(c_void_p)],
    "paraflux_problem_load": [
        c_int, c_char_p, POINTER(c_void_p)],
    "paraflux_problem_parse": [
        c_int, c_char_p, POINTER(c_void_p)],
    "paraflux_problem_copy": [
        c_int, c_void_p, POINTER(c_void_p)],
    "paraflux_problem_destroy": [
        None, c_void_p],
    "paraflux_problem_set": [
        c_int, c_void_p, c_char_p, c_char_p],
    "paraflux_problem_set_real": [
        c_int, c_void_p, c_char_p, c_double],
    "paraflux_problem_set_reals": [
        c_int, c_void_p, c_char_p, POINTER(c_double), c_int64],
    "paraflux_problem_unset": [
        c_int, c_void_p, c_char_p],
    "paraflux_problem_has": [
        c_int, c_void_p, c_char_p, POINTER(c_int)],
    "paraflux_problem_set_mesh": [
        c_int, c_void_p, c_int64, POINTER(c_double), c_int64, c_int64, POINTER(c_int64), c_int64],
    "paraflux_problem_set_cell_tags": [
        c_int, c_void_p, POINTER(c_int64), c_int64],
    "paraflux_problem_set_facet_tags": [
        c_int, c_void_p, c_int64, POINTER(c_int64), c_int64, POINTER(c_int64), c_int64],
    "paraflux_problem_set_table": [
        c_int, c_void_p, c_char_p, POINTER(c_double), POINTER(c_double), c_int64],
    "paraflux_problem_set_field": [
        c_int, c_void_p, c_char_p, c_int, POINTER(c_double), c_int64],
    "paraflux_problem_set_law": [
        c_int, c_void_p, c_char_p, c_int64, c_void_p, c_void_p],
    "paraflux_problem_set_communicator": [
        c_int, c_void_p, c_int],
    "paraflux_solver_create": [
        c_int, c_void_p, POINTER(c_void_p)],
    "paraflux_solver_destroy": [
        None, c_void_p],
    "paraflux_solver_set_log": [
        c_int, c_void_p, c_int, c_void_p, c_void_p],
    "paraflux_solver_set_progress": [
        c_int, c_void_p, c_void_p, c_void_p],
    "paraflux_solver_run": [
        c_int, c_void_p],
    "paraflux_solver_step": [
        c_int, c_void_p],
    "paraflux_solver_advance": [
        c_int, c_void_p, c_double],
    "paraflux_solver_advance_all": [
        c_int, POINTER(c_void_p), c_int64, c_double, POINTER(c_int)],
    "paraflux_solver_write_output": [
        c_int, c_void_p],
    "paraflux_solver_cancel": [
        c_int, c_void_p],
    "paraflux_solver_restart": [
        c_int, c_void_p],
    "paraflux_solver_time": [
        c_int, c_void_p, POINTER(c_double)],
    "paraflux_solver_time_span": [
        c_int, c_void_p, POINTER(c_double), POINTER(c_double)],
    "paraflux_solver_finished": [
        c_int, c_void_p, POINTER(c_int)],
    "paraflux_solver_count": [
        c_int, c_void_p, c_char_p, POINTER(c_int64)],
    "paraflux_solver_name": [
        c_int, c_void_p, c_char_p, c_int64, c_char_p, c_int64, POINTER(c_int64)],
    "paraflux_solver_describe": [
        c_int, c_void_p, c_char_p, c_int64, POINTER(c_int64)],
    "paraflux_solver_get_nodes": [
        c_int, c_void_p, POINTER(c_double), c_int64],
    "paraflux_solver_get_cells": [
        c_int, c_void_p, POINTER(c_int64), c_int64],
    "paraflux_solver_get_solution": [
        c_int, c_void_p, POINTER(c_double), c_int64],
    "paraflux_solver_set_solution": [
        c_int, c_void_p, POINTER(c_double), c_int64],
    "paraflux_solver_get_unknown": [
        c_int, c_void_p, c_char_p, POINTER(c_double), c_int64],
    "paraflux_solver_set_unknown": [
        c_int, c_void_p, c_char_p, POINTER(c_double), c_int64],
    "paraflux_solver_get_parameter": [
        c_int, c_void_p, c_char_p, POINTER(c_double)],
    "paraflux_solver_set_parameter": [
        c_int, c_void_p, c_char_p, c_double],
    "paraflux_solver_set_field": [
        c_int, c_void_p, c_char_p, c_int, POINTER(c_double), c_int64],
    "paraflux_solver_set_table": [
        c_int, c_void_p, c_char_p, POINTER(c_double), POINTER(c_double), c_int64],
    "paraflux_solver_snapshot": [
        c_int, c_void_p, POINTER(c_void_p)],
    "paraflux_solver_rewind": [
        c_int, c_void_p, c_void_p],
    "paraflux_snapshot_destroy": [
        None, c_void_p],
    "paraflux_solver_clone": [
        c_int, c_void_p, POINTER(c_void_p)],
    "paraflux_solver_part_nodes": [
        c_int, c_void_p, c_char_p, c_char_p, POINTER(c_int64), c_int64, POINTER(c_int64)],
    "paraflux_solver_get_part_values": [
        c_int, c_void_p, c_char_p, c_char_p, POINTER(c_double), c_int64],
    "paraflux_solver_set_part_values": [
        c_int, c_void_p, c_char_p, c_char_p, POINTER(c_double), c_int64],
    "paraflux_solver_get_part_flows": [
        c_int, c_void_p, c_char_p, c_char_p, POINTER(c_double), POINTER(c_double), c_int64],
    "paraflux_solver_set_part_flows": [
        c_int, c_void_p, c_char_p, c_char_p, POINTER(c_double), c_int64],
    "paraflux_solver_report": [
        c_int, c_void_p, c_char_p, POINTER(c_double)],
    "paraflux_solver_evaluate": [
        c_int, c_void_p, c_char_p, POINTER(c_double), c_int64, POINTER(c_double), c_int64],
    "paraflux_solver_integrate": [
        c_int, c_void_p, c_char_p, c_char_p, POINTER(c_double)],
    "paraflux_solver_statistic": [
        c_int, c_void_p, c_char_p, POINTER(c_double)],
    "paraflux_solver_flow": [
        c_int, c_void_p, c_char_p, POINTER(c_double), POINTER(c_double)],
    "paraflux_solver_unknown_flow": [
        c_int, c_void_p, c_char_p, c_char_p, POINTER(c_double), POINTER(c_double)],
    "paraflux_solver_balance": [
        c_int, c_void_p, c_char_p, c_char_p, POINTER(c_double)],
    "paraflux_solver_event_time": [
        c_int, c_void_p, c_int64, POINTER(c_double)],
    "paraflux_solver_sensitivity": [
        c_int, c_void_p, c_char_p, c_char_p, POINTER(c_double)],
    "paraflux_solver_get_sensitivity": [
        c_int, c_void_p, c_char_p, POINTER(c_double), c_int64],
    "paraflux_solver_gradient": [
        c_int, c_void_p, c_char_p, c_char_p, POINTER(c_double), c_int64, POINTER(c_int64)],
    "paraflux_solver_observe": [
        c_int, c_void_p, c_char_p, c_double],
    "paraflux_solver_fit": [
        c_int, c_void_p],
    "paraflux_solver_fit_values": [
        c_int, c_void_p, c_char_p, POINTER(c_double), c_int64, POINTER(c_int64)],
    "paraflux_solver_fit_text": [
        c_int, c_void_p, c_char_p, c_int64, POINTER(c_int64)],
    "paraflux_solver_verify": [
        c_int, c_void_p, c_char_p],
    "paraflux_solver_study_values": [
        c_int, c_void_p, c_char_p, POINTER(c_double), c_int64, POINTER(c_int64)],
    "paraflux_solver_study_order": [
        c_int, c_void_p, c_char_p, POINTER(c_double), POINTER(c_double), POINTER(c_int)],
    "paraflux_solver_study_text": [
        c_int, c_void_p, c_char_p, c_int64, POINTER(c_int64)],
    "paraflux_solver_save": [
        c_int, c_void_p, c_char_p],
    "paraflux_solver_restore": [
        c_int, c_void_p, c_char_p],
    "paraflux_solver_resume": [
        c_int, c_void_p, POINTER(c_int)],
}
