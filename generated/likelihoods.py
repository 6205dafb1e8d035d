# Written by `bftsym generate` from bftsym.symbolic.likelihoods. Do not edit.
"""Log likelihoods, for arrays. Each yields its value and then its derivatives in s, as far as they are read.

The terms without s are apart, in a function of their own.
"""

# fmt: off
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import special


def softplus(u: Any) -> Any:
    """ln(1 + exp(u)), with no overflow."""
    return np.maximum(u, 0) + np.log1p(np.exp(-abs(u)))


def logistic(u: Any) -> Any:
    return 1 / (1 + np.exp(-u))


def gaussian_derivatives(s: Any, y: Any, sd: Any) -> Iterator[Any]:
    """-log(sd) - log(2*pi)/2 - (-s + y)**2/(2*sd**2)"""
    t0 = sd**(-2)
    t1 = s - y
    t2 = t1**2
    t3 = t0*t2
    yield -1/2*t3  # order 0
    t4 = t0*t1
    yield -t4  # order 1
    yield -t0  # order 2


def gaussian_constant(y: Any, sd: Any) -> Any:
    return -np.log(sd) - 1/2*np.log(2*3.141592653589793)


def gaussian_quantity(s: Any) -> Any:
    return s


def gaussian_draw(rng: Any, s: Any, sd: Any) -> Any:
    y = rng.normal(s, sd, s.shape)
    return y


def student_derivatives(s: Any, y: Any, df: Any, scale: Any) -> Iterator[Any]:
    """(-df/2 - 1/2)*log(1 + (-s + y)**2/(df*scale**2)) - log(pi*df*scale**2)/2 - loggamma(df/2) + loggamma(df/2 +
    1/2)"""
    t0 = df + 1
    t1 = 1/(df*scale**2)
    t2 = s - y
    t3 = t2**2
    t4 = t1*t3
    t5 = t4 + 1
    t6 = np.log(t5)
    t7 = t0*t6
    yield -1/2*t7  # order 0
    t8 = t1*t2
    t9 = 1/t5
    t10 = t8*t9
    t11 = t0*t10
    yield -t11  # order 1
    t12 = t8*t9**2
    t13 = t1*t9 - 2*t12*t8
    t14 = t0*t13
    yield -t14  # order 2
    t15 = t9*(-t1*t9 + 4*t12*t8)
    t16 = 2*t1*t12 - t15*t8
    t17 = t0*t16
    yield 2*t17  # order 3
    t18 = t9*(t1*t12 - t15*t8)
    t19 = t1*t15 + 2*t18*t8
    t20 = t0*t19
    yield -6*t20  # order 4
    t21 = t9*(-t1*t15 - 4*t18*t8)
    t22 = 2*t1*t18 + t21*t8
    t23 = t0*t22
    yield -24*t23  # order 5
    t24 = t9*(-t1*t18 - t21*t8)
    t25 = t1*t21 + 2*t24*t8
    t26 = t0*t25
    yield -120*t26  # order 6
    t27 = t9*(-t1*t21 - 4*t24*t8)
    t28 = 2*t1*t24 + t27*t8
    t29 = t0*t28
    yield -720*t29  # order 7
    t30 = t9*(-t1*t24 - t27*t8)
    t31 = t1*t27 + 2*t30*t8
    t32 = t0*t31
    yield -5040*t32  # order 8
    t33 = t9*(-t1*t27 - 4*t30*t8)
    t34 = 2*t1*t30 + t33*t8
    t35 = t0*t34
    yield -40320*t35  # order 9
    t36 = t9*(-t1*t30 - t33*t8)
    t37 = t1*t33 + 2*t36*t8
    t38 = t0*t37
    yield -362880*t38  # order 10
    t39 = t9*(-t1*t33 - 4*t36*t8)
    t40 = 2*t1*t36 + t39*t8
    t41 = t0*t40
    yield -3628800*t41  # order 11
    t42 = t9*(-t1*t36 - t39*t8)
    t43 = t1*t39 + 2*t42*t8
    t44 = t0*t43
    yield -39916800*t44  # order 12
    t45 = t9*(-t1*t39 - 4*t42*t8)
    t46 = 2*t1*t42 + t45*t8
    t47 = t0*t46
    yield -479001600*t47  # order 13
    t48 = t9*(-t1*t42 - t45*t8)
    t49 = t1*t45 + 2*t48*t8
    t50 = t0*t49
    yield -6227020800*t50  # order 14
    t51 = t9*(-t1*t45 - 4*t48*t8)
    t52 = 2*t1*t48 + t51*t8
    t53 = t0*t52
    yield -87178291200*t53  # order 15
    t54 = t9*(-t1*t48 - t51*t8)
    t55 = t1*t51 + 2*t54*t8
    t56 = t0*t55
    yield -1307674368000*t56  # order 16
    t57 = t9*(-t1*t51 - 4*t54*t8)
    t58 = 2*t1*t54 + t57*t8
    t59 = t0*t58
    yield -20922789888000*t59  # order 17
    t60 = t9*(-t1*t54 - t57*t8)
    t61 = t1*t57 + 2*t60*t8
    t62 = t0*t61
    yield -355687428096000*t62  # order 18
    t63 = t9*(-t1*t57 - 4*t60*t8)
    t64 = 2*t1*t60 + t63*t8
    t65 = t0*t64
    yield -6402373705728000*t65  # order 19
    t66 = t9*(-t1*t60 - t63*t8)
    t67 = t1*t63 + 2*t66*t8
    t68 = t0*t67
    yield -1.21645100408832e+17*t68  # order 20
    t69 = t9*(-t1*t63 - 4*t66*t8)
    t70 = 2*t1*t66 + t69*t8
    t71 = t0*t70
    yield -2.43290200817664e+18*t71  # order 21
    t72 = t9*(-t1*t66 - t69*t8)
    t73 = t1*t69 + 2*t72*t8
    t74 = t0*t73
    yield -5.109094217170944e+19*t74  # order 22
    t75 = t9*(-t1*t69 - 4*t72*t8)
    t76 = 2*t1*t72 + t75*t8
    t77 = t0*t76
    yield -1.1240007277776077e+21*t77  # order 23


def student_constant(y: Any, df: Any, scale: Any) -> Any:
    return (
        -1/2*np.log(3.141592653589793*df*scale**2) - special.gammaln((1/2)*df) + special.gammaln((1/2)*df + 1/2)
    )


def student_quantity(s: Any) -> Any:
    return s


def student_draw(rng: Any, s: Any, df: Any, scale: Any) -> Any:
    y = rng.standard_t(df, s.shape)
    return s + scale*y


def binomial_derivatives(s: Any, y: Any, n: Any) -> Iterator[Any]:
    """-n*log(exp(s) + 1) + s*y + loggamma(n + 1) - loggamma(y + 1) - loggamma(n - y + 1)"""
    t0 = s*y
    t1 = softplus(s)
    t2 = n*t1
    t3 = t0 - t2
    yield t3  # order 0
    t4 = logistic(s)
    t5 = n*t4
    t6 = t5 - y
    yield -t6  # order 1
    t7 = t4**2
    t8 = t4 - t7
    t9 = n*t8
    yield -t9  # order 2
    t10 = t4*t8
    t11 = -2*t10 + t8
    t12 = n*t11
    yield -t12  # order 3
    t13 = t11*t4 + t8**2
    t14 = t11 - 2*t13
    t15 = n*t14
    yield -t15  # order 4
    t16 = 3*t11*t8 + t14*t4
    t17 = t14 - 2*t16
    t18 = n*t17
    yield -t18  # order 5
    t19 = 3*t11**2 + 4*t14*t8 + t17*t4
    t20 = t17 - 2*t19
    t21 = n*t20
    yield -t21  # order 6
    t22 = 10*t11*t14 + 5*t17*t8 + t20*t4
    t23 = t20 - 2*t22
    t24 = n*t23
    yield -t24  # order 7
    t25 = 15*t11*t17 + 10*t14**2 + 6*t20*t8 + t23*t4
    t26 = t23 - 2*t25
    t27 = n*t26
    yield -t27  # order 8
    t28 = 21*t11*t20 + 35*t14*t17 + 7*t23*t8 + t26*t4
    t29 = t26 - 2*t28
    t30 = n*t29
    yield -t30  # order 9
    t31 = 28*t11*t23 + 56*t14*t20 + 35*t17**2 + 8*t26*t8 + t29*t4
    t32 = t29 - 2*t31
    t33 = n*t32
    yield -t33  # order 10
    t34 = 36*t11*t26 + 84*t14*t23 + 126*t17*t20 + 9*t29*t8 + t32*t4
    t35 = t32 - 2*t34
    t36 = n*t35
    yield -t36  # order 11
    t37 = 45*t11*t29 + 120*t14*t26 + 210*t17*t23 + 126*t20**2 + 10*t32*t8 + t35*t4
    t38 = t35 - 2*t37
    t39 = n*t38
    yield -t39  # order 12
    t40 = 55*t11*t32 + 165*t14*t29 + 330*t17*t26 + 462*t20*t23 + 11*t35*t8 + t38*t4
    t41 = t38 - 2*t40
    t42 = n*t41
    yield -t42  # order 13
    t43 = 66*t11*t35 + 220*t14*t32 + 495*t17*t29 + 792*t20*t26 + 462*t23**2 + 12*t38*t8 + t4*t41
    t44 = t41 - 2*t43
    t45 = n*t44
    yield -t45  # order 14
    t46 = 78*t11*t38 + 286*t14*t35 + 715*t17*t32 + 1287*t20*t29 + 1716*t23*t26 + t4*t44 + 13*t41*t8
    t47 = t44 - 2*t46
    t48 = n*t47
    yield -t48  # order 15
    t49 = (
        91*t11*t41 + 364*t14*t38 + 1001*t17*t35 + 2002*t20*t32 + 3003*t23*t29 + 1716*t26**2 + t4*t47 + 14*t44*t8
    )
    t50 = t47 - 2*t49
    t51 = n*t50
    yield -t51  # order 16
    t52 = (
        105*t11*t44 + 455*t14*t41 + 1365*t17*t38 + 3003*t20*t35 + 5005*t23*t32 + 6435*t26*t29 + t4*t50 + 15*t47*t8
    )
    t53 = t50 - 2*t52
    t54 = n*t53
    yield -t54  # order 17
    t55 = (
        120*t11*t47 + 560*t14*t44 + 1820*t17*t41 + 4368*t20*t38 + 8008*t23*t35 + 11440*t26*t32 + 6435*t29**2 + t4*t53 +
        16*t50*t8
    )
    t56 = t53 - 2*t55
    t57 = n*t56
    yield -t57  # order 18
    t58 = (
        136*t11*t50 + 680*t14*t47 + 2380*t17*t44 + 6188*t20*t41 + 12376*t23*t38 + 19448*t26*t35 + 24310*t29*t32 + t4*t56
        + 17*t53*t8
    )
    t59 = t56 - 2*t58
    t60 = n*t59
    yield -t60  # order 19
    t61 = (
        153*t11*t53 + 816*t14*t50 + 3060*t17*t47 + 8568*t20*t44 + 18564*t23*t41 + 31824*t26*t38 + 43758*t29*t35 +
        24310*t32**2 + t4*t59 + 18*t56*t8
    )
    t62 = t59 - 2*t61
    t63 = n*t62
    yield -t63  # order 20
    t64 = (
        171*t11*t56 + 969*t14*t53 + 3876*t17*t50 + 11628*t20*t47 + 27132*t23*t44 + 50388*t26*t41 + 75582*t29*t38 +
        92378*t32*t35 + t4*t62 + 19*t59*t8
    )
    t65 = t62 - 2*t64
    t66 = n*t65
    yield -t66  # order 21
    t67 = (
        190*t11*t59 + 1140*t14*t56 + 4845*t17*t53 + 15504*t20*t50 + 38760*t23*t47 + 77520*t26*t44 + 125970*t29*t41 +
        167960*t32*t38 + 92378*t35**2 + t4*t65 + 20*t62*t8
    )
    t68 = t65 - 2*t67
    t69 = n*t68
    yield -t69  # order 22
    t70 = (
        210*t11*t62 + 1330*t14*t59 + 5985*t17*t56 + 20349*t20*t53 + 54264*t23*t50 + 116280*t26*t47 + 203490*t29*t44 +
        293930*t32*t41 + 352716*t35*t38 + t4*t68 + 21*t65*t8
    )
    t71 = t68 - 2*t70
    t72 = n*t71
    yield -t72  # order 23


def binomial_constant(y: Any, n: Any) -> Any:
    return special.gammaln(n + 1) - special.gammaln(y + 1) - special.gammaln(n - y + 1)


def binomial_quantity(s: Any) -> Any:
    return 1/(1 + np.exp(-s))


def binomial_draw(rng: Any, s: Any, n: Any) -> Any:
    y = rng.binomial(np.int64(n), 1/(1 + np.exp(-s)), s.shape)
    return y


def poisson_derivatives(s: Any, y: Any, exposure: Any) -> Iterator[Any]:
    """-exposure*exp(s) + s*y + y*log(exposure) - loggamma(y + 1)"""
    t0 = s*y
    t1 = np.exp(s)
    t2 = exposure*t1
    t3 = t0 - t2
    yield t3  # order 0
    t4 = t2 - y
    yield -t4  # order 1
    yield -t2  # order 2
    yield -t2  # order 3
    yield -t2  # order 4
    yield -t2  # order 5
    yield -t2  # order 6
    yield -t2  # order 7
    yield -t2  # order 8
    yield -t2  # order 9
    yield -t2  # order 10
    yield -t2  # order 11
    yield -t2  # order 12
    yield -t2  # order 13
    yield -t2  # order 14
    yield -t2  # order 15
    yield -t2  # order 16
    yield -t2  # order 17
    yield -t2  # order 18
    yield -t2  # order 19
    yield -t2  # order 20
    yield -t2  # order 21
    yield -t2  # order 22
    yield -t2  # order 23


def poisson_constant(y: Any, exposure: Any) -> Any:
    return y*np.log(exposure) - special.gammaln(y + 1)


def poisson_quantity(s: Any) -> Any:
    return np.exp(s)


def poisson_draw(rng: Any, s: Any, exposure: Any) -> Any:
    y = rng.poisson(exposure*np.exp(s), s.shape)
    return y


def negative_binomial_derivatives(s: Any, y: Any, exposure: Any, size: Any) -> Iterator[Any]:
    """s*y + y*log(exposure/size) - (size + y)*log(exposure*exp(s)/size + 1) - loggamma(size) + loggamma(size + y) -
    loggamma(y + 1)"""
    t0 = s*y
    t1 = size + y
    t2 = np.log(exposure/size)
    t3 = s + t2
    t4 = softplus(t3)
    t5 = t1*t4
    t6 = t0 - t5
    yield t6  # order 0
    t7 = logistic(t3)
    t8 = t1*t7
    t9 = t8 - y
    yield -t9  # order 1
    t10 = t7**2
    t11 = -t10 + t7
    t12 = t1*t11
    yield -t12  # order 2
    t13 = t11*t7
    t14 = t11 - 2*t13
    t15 = t1*t14
    yield -t15  # order 3
    t16 = t11**2 + t14*t7
    t17 = t14 - 2*t16
    t18 = t1*t17
    yield -t18  # order 4
    t19 = 3*t11*t14 + t17*t7
    t20 = t17 - 2*t19
    t21 = t1*t20
    yield -t21  # order 5
    t22 = 4*t11*t17 + 3*t14**2 + t20*t7
    t23 = t20 - 2*t22
    t24 = t1*t23
    yield -t24  # order 6
    t25 = 5*t11*t20 + 10*t14*t17 + t23*t7
    t26 = t23 - 2*t25
    t27 = t1*t26
    yield -t27  # order 7
    t28 = 6*t11*t23 + 15*t14*t20 + 10*t17**2 + t26*t7
    t29 = t26 - 2*t28
    t30 = t1*t29
    yield -t30  # order 8
    t31 = 7*t11*t26 + 21*t14*t23 + 35*t17*t20 + t29*t7
    t32 = t29 - 2*t31
    t33 = t1*t32
    yield -t33  # order 9
    t34 = 8*t11*t29 + 28*t14*t26 + 56*t17*t23 + 35*t20**2 + t32*t7
    t35 = t32 - 2*t34
    t36 = t1*t35
    yield -t36  # order 10
    t37 = 9*t11*t32 + 36*t14*t29 + 84*t17*t26 + 126*t20*t23 + t35*t7
    t38 = t35 - 2*t37
    t39 = t1*t38
    yield -t39  # order 11
    t40 = 10*t11*t35 + 45*t14*t32 + 120*t17*t29 + 210*t20*t26 + 126*t23**2 + t38*t7
    t41 = t38 - 2*t40
    t42 = t1*t41
    yield -t42  # order 12
    t43 = 11*t11*t38 + 55*t14*t35 + 165*t17*t32 + 330*t20*t29 + 462*t23*t26 + t41*t7
    t44 = t41 - 2*t43
    t45 = t1*t44
    yield -t45  # order 13
    t46 = 12*t11*t41 + 66*t14*t38 + 220*t17*t35 + 495*t20*t32 + 792*t23*t29 + 462*t26**2 + t44*t7
    t47 = t44 - 2*t46
    t48 = t1*t47
    yield -t48  # order 14
    t49 = 13*t11*t44 + 78*t14*t41 + 286*t17*t38 + 715*t20*t35 + 1287*t23*t32 + 1716*t26*t29 + t47*t7
    t50 = t47 - 2*t49
    t51 = t1*t50
    yield -t51  # order 15
    t52 = (
        14*t11*t47 + 91*t14*t44 + 364*t17*t41 + 1001*t20*t38 + 2002*t23*t35 + 3003*t26*t32 + 1716*t29**2 + t50*t7
    )
    t53 = t50 - 2*t52
    t54 = t1*t53
    yield -t54  # order 16
    t55 = (
        15*t11*t50 + 105*t14*t47 + 455*t17*t44 + 1365*t20*t41 + 3003*t23*t38 + 5005*t26*t35 + 6435*t29*t32 + t53*t7
    )
    t56 = t53 - 2*t55
    t57 = t1*t56
    yield -t57  # order 17
    t58 = (
        16*t11*t53 + 120*t14*t50 + 560*t17*t47 + 1820*t20*t44 + 4368*t23*t41 + 8008*t26*t38 + 11440*t29*t35 +
        6435*t32**2 + t56*t7
    )
    t59 = t56 - 2*t58
    t60 = t1*t59
    yield -t60  # order 18
    t61 = (
        17*t11*t56 + 136*t14*t53 + 680*t17*t50 + 2380*t20*t47 + 6188*t23*t44 + 12376*t26*t41 + 19448*t29*t38 +
        24310*t32*t35 + t59*t7
    )
    t62 = t59 - 2*t61
    t63 = t1*t62
    yield -t63  # order 19
    t64 = (
        18*t11*t59 + 153*t14*t56 + 816*t17*t53 + 3060*t20*t50 + 8568*t23*t47 + 18564*t26*t44 + 31824*t29*t41 +
        43758*t32*t38 + 24310*t35**2 + t62*t7
    )
    t65 = t62 - 2*t64
    t66 = t1*t65
    yield -t66  # order 20
    t67 = (
        19*t11*t62 + 171*t14*t59 + 969*t17*t56 + 3876*t20*t53 + 11628*t23*t50 + 27132*t26*t47 + 50388*t29*t44 +
        75582*t32*t41 + 92378*t35*t38 + t65*t7
    )
    t68 = t65 - 2*t67
    t69 = t1*t68
    yield -t69  # order 21
    t70 = (
        20*t11*t65 + 190*t14*t62 + 1140*t17*t59 + 4845*t20*t56 + 15504*t23*t53 + 38760*t26*t50 + 77520*t29*t47 +
        125970*t32*t44 + 167960*t35*t41 + 92378*t38**2 + t68*t7
    )
    t71 = t68 - 2*t70
    t72 = t1*t71
    yield -t72  # order 22
    t73 = (
        21*t11*t68 + 210*t14*t65 + 1330*t17*t62 + 5985*t20*t59 + 20349*t23*t56 + 54264*t26*t53 + 116280*t29*t50 +
        203490*t32*t47 + 293930*t35*t44 + 352716*t38*t41 + t7*t71
    )
    t74 = t71 - 2*t73
    t75 = t1*t74
    yield -t75  # order 23


def negative_binomial_constant(y: Any, exposure: Any, size: Any) -> Any:
    return (
        y*np.log(exposure/size) - special.gammaln(size) + special.gammaln(size + y) - special.gammaln(y + 1)
    )


def negative_binomial_quantity(s: Any) -> Any:
    return np.exp(s)


def negative_binomial_draw(rng: Any, s: Any, exposure: Any, size: Any) -> Any:
    y = rng.negative_binomial(size, size/(exposure*np.exp(s) + size), s.shape)
    return y


def gamma_derivatives(s: Any, y: Any, shape: Any) -> Iterator[Any]:
    """-shape*(s + y*exp(-s)) + shape*log(shape) + (shape - 1)*log(y) - loggamma(shape)"""
    t0 = np.exp(-s)
    t1 = t0*y
    t2 = s + t1
    t3 = shape*t2
    yield -t3  # order 0
    t4 = t1 - 1
    t5 = shape*t4
    yield t5  # order 1
    t6 = shape*t1
    yield -t6  # order 2
    yield t6  # order 3
    yield -t6  # order 4
    yield t6  # order 5
    yield -t6  # order 6
    yield t6  # order 7
    yield -t6  # order 8
    yield t6  # order 9
    yield -t6  # order 10
    yield t6  # order 11
    yield -t6  # order 12
    yield t6  # order 13
    yield -t6  # order 14
    yield t6  # order 15
    yield -t6  # order 16
    yield t6  # order 17
    yield -t6  # order 18
    yield t6  # order 19
    yield -t6  # order 20
    yield t6  # order 21
    yield -t6  # order 22
    yield t6  # order 23


def gamma_constant(y: Any, shape: Any) -> Any:
    return shape*np.log(shape) + (shape - 1)*np.log(y) - special.gammaln(shape)


def gamma_quantity(s: Any) -> Any:
    return np.exp(s)


def gamma_draw(rng: Any, s: Any, shape: Any) -> Any:
    y = rng.gamma(shape, np.exp(s)/shape, s.shape)
    return y


def variance_derivatives(s: Any, y: Any) -> Iterator[Any]:
    """-s/2 - y**2*exp(-s)/2 - log(2*pi)/2"""
    t0 = y**2
    t1 = np.exp(-s)
    t2 = t0*t1
    t3 = s + t2
    yield -1/2*t3  # order 0
    t4 = t2 - 1
    yield (1/2)*t4  # order 1
    yield -1/2*t2  # order 2
    yield (1/2)*t2  # order 3
    yield -1/2*t2  # order 4
    yield (1/2)*t2  # order 5
    yield -1/2*t2  # order 6
    yield (1/2)*t2  # order 7
    yield -1/2*t2  # order 8
    yield (1/2)*t2  # order 9
    yield -1/2*t2  # order 10
    yield (1/2)*t2  # order 11
    yield -1/2*t2  # order 12
    yield (1/2)*t2  # order 13
    yield -1/2*t2  # order 14
    yield (1/2)*t2  # order 15
    yield -1/2*t2  # order 16
    yield (1/2)*t2  # order 17
    yield -1/2*t2  # order 18
    yield (1/2)*t2  # order 19
    yield -1/2*t2  # order 20
    yield (1/2)*t2  # order 21
    yield -1/2*t2  # order 22
    yield (1/2)*t2  # order 23


def variance_constant(y: Any) -> Any:
    return -1/2*np.log(2*3.141592653589793)


def variance_quantity(s: Any) -> Any:
    return np.exp((1/2)*s)


def variance_draw(rng: Any, s: Any) -> Any:
    y = rng.normal(0, np.exp((1/2)*s), s.shape)
    return y


LIKELIHOODS: dict[str, dict[str, Any]] = {
    'gaussian': {
        'symbols': ('sd',),
        'defaults': {},
        'support': (),
        'label': 'mean',
        'growth': 0.0,
        'quadratic': True,
        'derivatives': gaussian_derivatives,
        'constant': gaussian_constant,
        'quantity': gaussian_quantity,
        'draw': gaussian_draw,
    },
    'student': {
        'symbols': ('df', 'scale'),
        'defaults': {},
        'support': (),
        'label': 'centre',
        'growth': 0.0,
        'quadratic': False,
        'derivatives': student_derivatives,
        'constant': student_constant,
        'quantity': student_quantity,
        'draw': student_draw,
    },
    'binomial': {
        'symbols': ('n',),
        'defaults': {'n': 1},
        'support': ('y whole', 'y >= 0', 'n whole', 'n >= 0', 'y <= n'),
        'label': 'probability',
        'growth': None,
        'quadratic': False,
        'derivatives': binomial_derivatives,
        'constant': binomial_constant,
        'quantity': binomial_quantity,
        'draw': binomial_draw,
    },
    'poisson': {
        'symbols': ('exposure',),
        'defaults': {'exposure': 1},
        'support': ('y whole', 'y >= 0', 'exposure >= 0'),
        'label': 'rate',
        'growth': 1.0,
        'quadratic': False,
        'derivatives': poisson_derivatives,
        'constant': poisson_constant,
        'quantity': poisson_quantity,
        'draw': poisson_draw,
    },
    'negative_binomial': {
        'symbols': ('exposure', 'size'),
        'defaults': {'exposure': 1},
        'support': ('y whole', 'y >= 0', 'exposure >= 0'),
        'label': 'rate',
        'growth': 1.0,
        'quadratic': False,
        'derivatives': negative_binomial_derivatives,
        'constant': negative_binomial_constant,
        'quantity': negative_binomial_quantity,
        'draw': negative_binomial_draw,
    },
    'gamma': {
        'symbols': ('shape',),
        'defaults': {},
        'support': ('y > 0',),
        'label': 'mean',
        'growth': 1.0,
        'quadratic': False,
        'derivatives': gamma_derivatives,
        'constant': gamma_constant,
        'quantity': gamma_quantity,
        'draw': gamma_draw,
    },
    'variance': {
        'symbols': (),
        'defaults': {},
        'support': (),
        'label': 'standard deviation',
        'growth': 0.5,
        'quadratic': False,
        'derivatives': variance_derivatives,
        'constant': variance_constant,
        'quantity': variance_quantity,
        'draw': variance_draw,
    },
}
