! Who holds a handle of the library. A compiler may copy a variable without telling its type, as
! gfortran does with an allocatable component, and then finalises both. So a variable never holds
! the handle itself, but a ticket, which lapses in all its copies when one of them is surrendered.
module paraflux_registry
  use, intrinsic :: iso_c_binding
  use paraflux_callbacks, only: callbacks
  implicit none
  private
  public :: ticket, issue, handle_in, callbacks_in, duplicate, hand_over, surrender, take_alone
  public :: is_leftover, lock, unlock

  type :: shared_handle
    type(c_ptr) :: handle
    integer :: tickets = 1
    type(callbacks) :: host
  end type

  ! The record of one ticket. Records are used again and never freed, so that a lapsed ticket can
  ! still be checked.
  type :: record
    type(shared_handle), pointer :: shared => null()
    integer(c_int64_t) :: generation = 0
    type(c_ptr) :: ticket_at = c_null_ptr, generation_at = c_null_ptr  ! after `hand_over`
    type(record), pointer :: next_free => null()
  end type

  type :: ticket
    private
    type(record), pointer :: entry => null()
    ! Allocatable, since gfortran initialises nothing else in the temporaries that it finalises.
    integer(c_int64_t), allocatable :: generation
  end type

  type(record), pointer :: first_free => null()
  integer(c_int64_t), target :: mutex(8) = 0  ! PTHREAD_MUTEX_INITIALIZER

  interface
    integer(c_int) function pthread_mutex_lock(mutex) bind(c)
      import
      type(c_ptr), value :: mutex
    end function
    integer(c_int) function pthread_mutex_unlock(mutex) bind(c)
      import
      type(c_ptr), value :: mutex
    end function
  end interface

contains

  subroutine lock()
    if (pthread_mutex_lock(c_loc(mutex)) /= 0) continue
  end subroutine

  subroutine unlock()
    if (pthread_mutex_unlock(c_loc(mutex)) /= 0) continue
  end subroutine

  logical function is_valid(self)
    type(ticket), intent(in) :: self
    is_valid = allocated(self%generation)
    if (is_valid) is_valid = self%entry%generation == self%generation
  end function

  ! Under the lock.
  subroutine enter(self, shared)
    type(ticket), intent(inout) :: self
    type(shared_handle), pointer, intent(in) :: shared
    if (.not. associated(first_free)) allocate (first_free)
    self%entry => first_free
    first_free => first_free%next_free
    self%entry%shared => shared
    self%entry%ticket_at = c_null_ptr
    self%generation = self%entry%generation
  end subroutine

  subroutine issue(self, handle)
    type(ticket), intent(out) :: self
    type(c_ptr), intent(in) :: handle
    type(shared_handle), pointer :: shared
    allocate (shared)
    shared%handle = handle
    call lock()
    call enter(self, shared)
    call unlock()
  end subroutine

  ! Null if the ticket has lapsed, which the library reports as a bad argument.
  type(c_ptr) function handle_in(self)
    type(ticket), intent(in) :: self
    handle_in = c_null_ptr
    if (is_valid(self)) handle_in = self%entry%shared%handle
  end function

  function callbacks_in(self) result(host)
    type(ticket), intent(in) :: self
    type(callbacks), pointer :: host
    host => null()
    if (is_valid(self)) host => self%entry%shared%host
  end function

  ! One more ticket for the same handle, to be surrendered in its turn.
  subroutine duplicate(self, twin)
    type(ticket), intent(in) :: self
    type(ticket), intent(out) :: twin
    call lock()
    if (is_valid(self)) then
      self%entry%shared%tickets = self%entry%shared%tickets + 1
      call enter(twin, self%entry%shared)
    end if
    call unlock()
  end subroutine

  ! Moves a ticket into the left side of an assignment.
  subroutine hand_over(from, to)
    type(ticket), intent(inout) :: from
    type(ticket), intent(inout), target :: to
    to%entry => from%entry
    call move_alloc(from%generation, to%generation)
    if (.not. is_valid(to)) return
    to%entry%ticket_at = c_loc(to)
    to%entry%generation_at = c_loc(to%generation)
  end subroutine

  ! gfortran assigns a component in a temporary, and gives the true left side a deep copy of it. At
  ! the next assignment it finalises a shallow copy of that temporary, which must surrender nothing.
  logical function is_leftover(self)
    type(ticket), intent(in), target :: self
    is_leftover = is_valid(self)
    if (is_leftover) is_leftover = c_associated(self%entry%ticket_at)
    if (.not. is_leftover) return
    is_leftover = c_associated(self%entry%generation_at, c_loc(self%generation)) .and. &
        .not. c_associated(self%entry%ticket_at, c_loc(self))
  end function

  ! Gives the handle, for the caller to destroy, if this was its last ticket; otherwise null.
  type(c_ptr) function surrender(self) result(handle)
    type(ticket), intent(inout) :: self
    handle = c_null_ptr
    if (.not. allocated(self%generation)) return
    call lock()
    if (is_valid(self)) then
      self%entry%shared%tickets = self%entry%shared%tickets - 1
      if (self%entry%shared%tickets == 0) then
        handle = self%entry%shared%handle
        deallocate (self%entry%shared)
      end if
      self%entry%generation = self%generation + 1
      self%entry%next_free => first_free
      first_free => self%entry
    end if
    call unlock()
    deallocate (self%generation)
  end function

  ! Before a change to the handle: makes the copies of this ticket lapse. False if it has lapsed
  ! itself, or has a duplicate.
  logical function take_alone(self)
    type(ticket), intent(inout) :: self
    call lock()
    take_alone = is_valid(self)
    if (take_alone) take_alone = self%entry%shared%tickets == 1
    if (take_alone) then
      self%generation = self%generation + 1
      self%entry%generation = self%generation
    end if
    call unlock()
  end function

end module
