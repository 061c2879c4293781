"""The routines by which generated code solves Kepler's equation, in each language."""

# Each start is above the root of a convex function, so Newton's steps go down to it. Near the
# pericentre of a long ellipse, E - e sin E and 1 - e cos E would cancel. So they are written as
# (1 - e) E + e (E - sin E), with a series for small E, and as (1 - e) + 2 e sin^2(E/2).
KEPLER = {
    "c": """\
static double eccentric_anomaly_(double M, double e)
{
    double size = fabs(M), E = fmin(fmin(size + e, 3.141592653589793), size / (1 - e));
    if (!(e >= 0 && e < 1)) return NAN;
    for (int k = 0; k < 100; k++) {
        double defect = 1, half = sin(E / 2), step;
        if (E < 1 && e > 0.5) {
            for (int n = 18; n > 2; n -= 2) defect = 1 - defect * E * E / (n * (n + 1));
            defect *= E * E * E / 6;
        } else {
            defect = E - sin(E);
        }
        step = ((1 - e) * E + e * defect - size) / ((1 - e) + 2 * e * half * half);
        E -= step;
        if (step <= 1e-9 * E) break;
    }
    return copysign(E, M);
}

static double kepler_motion_(int which, double M, double e)
{
    double E = eccentric_anomaly_(atan2(sin(M), cos(M)), e), half = sin(E / 2);
    double rho = (1 - e) + 2 * e * half * half, lead = e * sin(E);
    double phi = 2 * atan2(lead, sqrt((1 - e) * (1 + e)) + rho) + lead;
    double values[] = {M + phi, M + lead, rho, lead / rho, phi};
    return which < 5 ? values[which] : e < 0.5 ? log1p(-e * cos(E)) : log(rho);
}

""",
    "fortran": """\
  pure double precision function kepler_motion_(which, M, ecc)
    integer, intent(in) :: which
    double precision, intent(in) :: M, ecc
    double precision :: reduced, E, defect, step, rho, lead, phi, values(0:5)
    integer :: k, n
    reduced = atan2(sin(M), cos(M))
    E = min(abs(reduced) + ecc, 3.141592653589793d0, abs(reduced) / (1 - ecc))
    do k = 1, 100
      defect = E - sin(E)
      if (E < 1 .and. ecc > 0.5d0) then
        defect = 1
        do n = 18, 4, -2
          defect = 1 - defect * E**2 / (n * (n + 1))
        end do
        defect = defect * E**3 / 6
      end if
      step = ((1 - ecc) * E + ecc * defect - abs(reduced)) / ((1 - ecc) + 2 * ecc * sin(E / 2)**2)
      E = E - step
      if (step <= 1d-9 * E) exit
    end do
    E = sign(E, reduced) + 0 * sqrt(ecc * (1 - ecc))  ! NaN, if not an ellipse
    rho = (1 - ecc) + 2 * ecc * sin(E / 2)**2
    lead = ecc * sin(E)
    phi = 2 * atan2(lead, sqrt((1 - ecc) * (1 + ecc)) + rho) + lead
    values = [M + phi, M + lead, rho, lead / rho, phi, log(rho)]
    if (which == 5 .and. ecc < 0.5d0) then  ! log(1 + x) is x log(rho)/(rho - 1), as rho is rounded
      values(5) = -ecc * cos(E)
      if (abs(rho - 1) > 0) values(5) = values(5) * log(rho) / (rho - 1)
    end if
    kepler_motion_ = values(which)
  end function kepler_motion_
""",
    "numpy": """

def kepler_motion_(which, M, e):
    reduced = numpy.arctan2(numpy.sin(M), numpy.cos(M))
    size, e = numpy.abs(reduced), numpy.where((e >= 0) & (e < 1), e, numpy.nan)
    E = numpy.minimum(numpy.minimum(size + e, numpy.pi), size / (1 - e))
    for _ in range(100):
        defect, near = E - numpy.sin(E), (E < 1) & (e > 0.5)
        if near.any():
            square, series = E[near] ** 2, 1
            for n in range(18, 2, -2):
                series = 1 - series * square / (n * (n + 1))
            defect[near] = series * square * E[near] / 6
        step = ((1 - e) * E + e * defect - size) / ((1 - e) + 2 * e * numpy.sin(E / 2) ** 2)
        E = E - step
        if not (step > 1e-9 * E).any():
            break
    E = numpy.copysign(E, reduced)
    rho, lead = (1 - e) + 2 * e * numpy.sin(E / 2) ** 2, e * numpy.sin(E)
    if which == 5:
        return numpy.where(e < 0.5, numpy.log1p(-e * numpy.cos(E)), numpy.log(rho))
    phi = 2 * numpy.arctan2(lead, numpy.sqrt((1 - e) * (1 + e)) + rho) + lead
    return (M + phi, M + lead, rho, lead / rho, phi)[which]
""",
}
