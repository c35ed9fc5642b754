! The same as sunset.c, which shows how to make sunset.loop.
!
!     gfortran $(loopcore config --fortran) sunset.f90 $(loopcore config --libs) -o sunset && ./sunset
program sunset
    use, intrinsic :: iso_fortran_env, only: error_unit, real64
    use loopcore
    implicit none
    type(loopcore_function) :: f
    complex(real64) :: values(4)
    integer :: s

    f = loopcore_open("sunset.loop")
    if (.not. loopcore_is_open(f)) call fail()
    do s = 30, 120, 45
        ! s, x, y, z, qq
        if (loopcore_call(f, [complex(real64) :: s, 3, 5, 7, 1], values) /= loopcore_ok) call fail()
        print "(i3, 4f16.10)", s, values(1), values(2)
    end do
    call loopcore_close(f)

contains

    subroutine fail()
        write (error_unit, "(a)") loopcore_message()
        stop 1
    end subroutine

end program
