! Test laws behind one UMAT, chosen by the material's name. PROPS starts with bulk and shear.
subroutine umat(stress, statev, ddsdde, sse, spd, scd, rpl, ddsddt, drplde, drpldt, stran, &
                dstran, time, dtime, temp, dtemp, predef, dpred, cmname, ndi, nshr, ntens, &
                nstatv, props, nprops, coords, drot, pnewdt, celent, dfgrd0, dfgrd1, noel, npt, &
                layer, kspt, jstep, kinc)
  implicit double precision(a - h, o - z)
  character(*) :: cmname
  dimension stress(ntens), statev(nstatv), ddsdde(ntens, ntens), stran(ntens), dstran(ntens), &
    time(2), props(nprops), drot(3, 3), dfgrd0(3, 3), dfgrd1(3, 3), jstep(4)
  double precision, parameter :: one(6) = [1, 1, 1, 0, 0, 0]
  integer, parameter :: row(6) = [1, 2, 3, 1, 1, 2], col(6) = [1, 2, 3, 2, 3, 3]

  if (len(cmname) /= 80 .or. ndi /= 3 .or. nshr /= 3) return
  bulk = props(1)
  shear = props(2)
  select case (cmname)
  case ('J2')
    call radial_return
  case ('RUBBER')
    call neo_hooke
  case ('RECORDER') ! hypoelastic; it refuses large increments and notes what it is given
    if (maxval(abs(dstran)) > props(3)) pnewdt = 0.5d0
    ddsdde = isotropic(shear)
    stress = stress + matmul(ddsdde, dstran)
    statev(1:5) = [statev(1) + 1, time(2) + dtime, temp, drot(2, 1), dfgrd0(1, 2)]
    statev(6) = stran(4) + dstran(4)
  end select

contains

  function outer(a, b)
    double precision :: a(6), b(6), outer(6, 6)
    outer = spread(a, 2, 6)*spread(b, 1, 6)
  end function

  function isotropic(g)
    double precision :: g, isotropic(6, 6)
    isotropic = (bulk - 2*g/3)*outer(one, one)
    do i = 1, 6
      isotropic(i, i) = isotropic(i, i) + g*(1 + one(i))
    end do
  end function

  subroutine radial_return
    double precision :: s(6), mises, lost
    ddsdde = isotropic(shear)
    stress = stress + matmul(ddsdde, dstran)
    s = stress - one*sum(stress(1:3))/3
    mises = sqrt(1.5d0*sum((2 - one)*s**2))
    dp = (mises - props(3) - props(4)*statev(1))/(3*shear + props(4))
    sse = (sum(stress(1:3))/3)**2/(2*bulk) + (mises - 3*shear*max(dp, 0d0))**2/(6*shear)
    if (dp <= 1d-14) return
    spd = spd + (props(3) + props(4)*(statev(1) + dp/2))*dp
    statev(1) = statev(1) + dp
    stress = stress - 3*shear*dp/mises*s
    lost = 9*shear**2*(1/(3*shear + props(4)) - dp/mises)
    ddsdde = isotropic(shear*(1 - 3*shear*dp/mises)) - lost*outer(s, s)/mises**2
  end subroutine

  subroutine neo_hooke
    double precision :: b(3, 3), d(3, 3), f(3, 3), b6(6)
    f = dfgrd1
    volume = sum(f(:, 1)*(cshift(f(:, 2), 1)*cshift(f(:, 3), 2) &
                          - cshift(f(:, 2), 2)*cshift(f(:, 3), 1)))
    b = matmul(f, transpose(f))/volume**(2d0/3)
    b6 = [(b(row(i), col(i)), i=1, 6)]
    stress = shear/volume*(b6 - one*sum(b6(1:3))/3) + bulk*(volume - 1)*one
    do k = 1, 6
      d = 0
      d(row(k), col(k)) = 0.5d0
      d = d + transpose(d)
      d = matmul(d, b) + matmul(b, d) - 2*one(k)*b/3
      b6 = [(d(row(i), col(i)), i=1, 6)]
      ddsdde(:, k) = shear/volume*(b6 - one*sum(b6(1:3))/3) + bulk*(2*volume - 1)*one*one(k)
    end do
  end subroutine
end subroutine
