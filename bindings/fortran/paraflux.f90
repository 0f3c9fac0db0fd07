! The module that a host uses. Every call that can fail ends in the optional arguments `stat` and
! `errmsg`; without `stat`, an error prints its message and ends the program.
module paraflux
  use paraflux_callbacks, only: paraflux_log_callback, paraflux_progress_callback
  use paraflux_constants
  use paraflux_fits, only: paraflux_fit
  use paraflux_laws, only: paraflux_law
  use paraflux_library
  use paraflux_problems, only: paraflux_problem
  use paraflux_snapshots, only: paraflux_snapshot
  use paraflux_solvers, only: paraflux_solver, paraflux_advance_all
  use paraflux_studies, only: paraflux_norm, paraflux_study
  implicit none
end module
