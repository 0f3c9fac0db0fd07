! The results of a fit, as plain data.
module paraflux_fits
  use paraflux_support
  implicit none
  private
  public :: paraflux_fit, read_fit

  ! The parameters stand in the order of fit.parameters.
  type :: paraflux_fit
    real(c_double), allocatable :: values(:), stderr(:), correlation(:, :)
    real(c_double) :: rms = 0
    integer :: runs = 0
    character(:), allocatable :: text  ! for people to read
  end type

contains

  subroutine read_fit(solver, parameters, fit, stat, errmsg)
    type(c_ptr), intent(in) :: solver
    integer, intent(in) :: parameters
    type(paraflux_fit), intent(inout) :: fit
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    character(kind=c_char), allocatable :: buffer(:)
    real(c_double) :: rms(1), runs(1)
    integer(c_int64_t) :: length
    integer(c_int) :: status  ! of the first call that fails

    do while (needs_call(buffer, length))
      status = c_solver_fit_text(solver, buffer, length + 1, length)
    end do
    call from_c(buffer, fit%text)
    allocate (fit%values(parameters), fit%stderr(parameters))
    allocate (fit%correlation(parameters, parameters))
    call read_values("value", fit%values, parameters)
    call read_values("stderr", fit%stderr, parameters)
    call read_values("correlation", fit%correlation, parameters**2)
    call read_values("rms", rms, 1)
    call read_values("runs", runs, 1)
    fit%rms = rms(1)
    fit%runs = nint(runs(1))
    call check(status, stat, errmsg)

  contains

    subroutine read_values(name, values, count)
      character(*), intent(in) :: name
      integer, intent(in) :: count
      real(c_double), intent(out) :: values(count)
      values = 0
      if (status /= PARAFLUX_OK) return
      status = c_solver_fit_values(solver, to_c(name), values, int(count, c_int64_t), length)
    end subroutine

  end subroutine

end module
