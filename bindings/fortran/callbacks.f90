! Relays the callbacks of the library to ordinary Fortran procedures.
module paraflux_callbacks
  use paraflux_support
  implicit none
  private
  public :: paraflux_log_callback, paraflux_progress_callback
  public :: callbacks, connect_log, connect_progress

  abstract interface
    subroutine paraflux_log_callback(level, line)
      integer, intent(in) :: level
      character(*), intent(in) :: line
    end subroutine

    ! Follows each accepted step, of size `step`, which ended at `t`. `cancel` comes in as false.
    subroutine paraflux_progress_callback(t, step, cancel)
      import :: c_double
      real(c_double), intent(in) :: t, step
      logical, intent(inout) :: cancel
    end subroutine
  end interface

  type :: callbacks
    procedure(paraflux_log_callback), pointer, nopass :: log => null()
    procedure(paraflux_progress_callback), pointer, nopass :: progress => null()
  end type

contains

  ! Keeps `callback` in `host`, and gives what the library needs to reach it.
  subroutine connect_log(host, callback, relay, context)
    type(callbacks), intent(inout), target :: host
    procedure(paraflux_log_callback) :: callback
    type(c_funptr), intent(out) :: relay
    type(c_ptr), intent(out) :: context
    procedure(c_log_callback), pointer :: typed  ! has the compiler check the relay's arguments
    typed => relay_log
    host%log => callback
    relay = c_funloc(typed)
    context = c_loc(host)
  end subroutine

  subroutine connect_progress(host, callback, relay, context)
    type(callbacks), intent(inout), target :: host
    procedure(paraflux_progress_callback) :: callback
    type(c_funptr), intent(out) :: relay
    type(c_ptr), intent(out) :: context
    procedure(c_progress_callback), pointer :: typed
    typed => relay_progress
    host%progress => callback
    relay = c_funloc(typed)
    context = c_loc(host)
  end subroutine

  recursive subroutine relay_log(context, level, line) bind(c, name="")
    type(c_ptr), value :: context
    integer(c_int), value :: level
    character(kind=c_char), intent(in) :: line(*)
    type(callbacks), pointer :: host
    character(:), allocatable :: text
    call c_f_pointer(context, host)
    call from_c(line, text)
    call host%log(int(level), text)
  end subroutine

  recursive integer(c_int) function relay_progress(context, t, step) bind(c, name="")
    type(c_ptr), value :: context
    real(c_double), value :: t, step
    type(callbacks), pointer :: host
    logical :: cancel
    call c_f_pointer(context, host)
    cancel = .false.
    call host%progress(t, step, cancel)
    relay_progress = merge(1_c_int, 0_c_int, cancel)
  end function

end module
