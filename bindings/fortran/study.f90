! The results of a convergence study, as plain data.
module paraflux_studies
  use paraflux_support
  implicit none
  private
  public :: paraflux_norm, paraflux_study, read_study

  type :: paraflux_norm
    real(c_double), allocatable :: errors(:)
    real(c_double) :: order = 0  ! not a number, unless two levels lie above round-off
    real(c_double) :: predicted = 0
    logical :: missed = .false.
  end type

  ! Each array has one value for each level, from coarse to fine.
  type :: paraflux_study
    real(c_double), allocatable :: step(:), steps(:), h(:), dofs(:)
    type(paraflux_norm) :: w1inf, max_regularity, l2, energy
    character(:), allocatable :: text  ! the table and the verdict
  end type

contains

  subroutine read_study(solver, study, stat, errmsg)
    type(c_ptr), intent(in) :: solver
    type(paraflux_study), intent(inout) :: study
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    character(kind=c_char), allocatable :: buffer(:)
    integer(c_int64_t) :: length
    integer(c_int) :: status  ! of the first call that fails

    do while (needs_call(buffer, length))
      status = c_solver_study_text(solver, buffer, length + 1, length)
    end do
    call from_c(buffer, study%text)
    call read_values("step", study%step)
    call read_values("steps", study%steps)
    call read_values("h", study%h)
    call read_values("dofs", study%dofs)
    call read_norm("w1inf", study%w1inf)
    call read_norm("max_regularity", study%max_regularity)
    call read_norm("l2", study%l2)
    call read_norm("energy", study%energy)
    call check(status, stat, errmsg)

  contains

    subroutine read_values(name, values)
      character(*), intent(in) :: name
      real(c_double), allocatable, intent(out) :: values(:)
      real(c_double) :: nothing(1)
      if (status /= PARAFLUX_OK) return
      length = 0
      status = c_solver_study_values(solver, to_c(name), nothing, 0_c_int64_t, length)
      allocate (values(length))  ! which even a call with too short a buffer gives
      status = c_solver_study_values(solver, to_c(name), values, size(values, 1, c_int64_t), length)
    end subroutine

    subroutine read_norm(name, norm)
      character(*), intent(in) :: name
      type(paraflux_norm), intent(inout) :: norm
      integer(c_int) :: missed
      call read_values(name, norm%errors)
      if (status /= PARAFLUX_OK) return
      missed = 0
      status = c_solver_study_order(solver, to_c(name), norm%order, norm%predicted, missed)
      norm%missed = missed /= 0
    end subroutine

  end subroutine

end module
