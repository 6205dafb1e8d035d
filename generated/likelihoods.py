# Written by `bftsym generate` from bftsym.symbolic.likelihoods. Do not edit.
"""Log likelihoods, for arrays. Each yields its value and then its derivatives in s, as far as they are read.

The terms without s are apart, in a function of their own.
"""

# fmt: off
import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import scipy

LOG_FACTORIALS = np.array([math.inf, *map(math.lgamma, range(1, 1024))])


def loggamma(x: Any) -> Any:
    """Small whole numbers, which most counts are, come from a table."""
    if np.size(x) > LOG_FACTORIALS.size and 0 <= x.min() <= x.max() < LOG_FACTORIALS.size:
        whole = x.astype(np.intp)
        if (whole == x).all():
            return LOG_FACTORIALS[whole]
    return scipy.special.gammaln(x)


def tail(u: Any) -> Any:
    return np.exp(-abs(u))


def softplus(u: Any, small: Any = None) -> Any:
    """ln(1 + exp(u)), with no overflow. `small` is tail(u)."""
    return np.maximum(u, 0) + np.log1p(tail(u) if small is None else small)


def logistic(u: Any, small: Any) -> Any:
    return np.maximum(small, u > 0) / (1 + small)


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


def student_constant(y: Any, df: Any, scale: Any) -> Any:
    return -1/2*np.log(3.141592653589793*df*scale**2) - loggamma((1/2)*df) + loggamma((1/2)*df + 1/2)


def student_quantity(s: Any) -> Any:
    return s


def student_draw(rng: Any, s: Any, df: Any, scale: Any) -> Any:
    y = rng.standard_t(df, s.shape)
    return s + scale*y


def binomial_derivatives(s: Any, y: Any, n: Any) -> Iterator[Any]:
    """-n*log(exp(s) + 1) + s*y + loggamma(n + 1) - loggamma(y + 1) - loggamma(n - y + 1)"""
    t0 = s*y
    t1 = tail(s)
    t2 = softplus(s, t1)
    t3 = n*t2
    t4 = t0 - t3
    yield t4  # order 0
    t5 = logistic(s, t1)
    t6 = n*t5
    t7 = t6 - y
    yield -t7  # order 1
    t8 = t5**2
    t9 = t5 - t8
    t10 = n*t9
    yield -t10  # order 2
    t11 = t5*t9
    t12 = -2*t11 + t9
    t13 = n*t12
    yield -t13  # order 3
    t14 = t12*t5 + t9**2
    t15 = t12 - 2*t14
    t16 = n*t15
    yield -t16  # order 4
    t17 = 3*t12*t9 + t15*t5
    t18 = t15 - 2*t17
    t19 = n*t18
    yield -t19  # order 5
    t20 = 3*t12**2 + 4*t15*t9 + t18*t5
    t21 = t18 - 2*t20
    t22 = n*t21
    yield -t22  # order 6
    t23 = 10*t12*t15 + 5*t18*t9 + t21*t5
    t24 = t21 - 2*t23
    t25 = n*t24
    yield -t25  # order 7
    t26 = 15*t12*t18 + 10*t15**2 + 6*t21*t9 + t24*t5
    t27 = t24 - 2*t26
    t28 = n*t27
    yield -t28  # order 8
    t29 = 21*t12*t21 + 35*t15*t18 + 7*t24*t9 + t27*t5
    t30 = t27 - 2*t29
    t31 = n*t30
    yield -t31  # order 9
    t32 = 28*t12*t24 + 56*t15*t21 + 35*t18**2 + 8*t27*t9 + t30*t5
    t33 = t30 - 2*t32
    t34 = n*t33
    yield -t34  # order 10
    t35 = 36*t12*t27 + 84*t15*t24 + 126*t18*t21 + 9*t30*t9 + t33*t5
    t36 = t33 - 2*t35
    t37 = n*t36
    yield -t37  # order 11
    t38 = 45*t12*t30 + 120*t15*t27 + 210*t18*t24 + 126*t21**2 + 10*t33*t9 + t36*t5
    t39 = t36 - 2*t38
    t40 = n*t39
    yield -t40  # order 12
    t41 = 55*t12*t33 + 165*t15*t30 + 330*t18*t27 + 462*t21*t24 + 11*t36*t9 + t39*t5
    t42 = t39 - 2*t41
    t43 = n*t42
    yield -t43  # order 13
    t44 = 66*t12*t36 + 220*t15*t33 + 495*t18*t30 + 792*t21*t27 + 462*t24**2 + 12*t39*t9 + t42*t5
    t45 = t42 - 2*t44
    t46 = n*t45
    yield -t46  # order 14
    t47 = 78*t12*t39 + 286*t15*t36 + 715*t18*t33 + 1287*t21*t30 + 1716*t24*t27 + 13*t42*t9 + t45*t5
    t48 = t45 - 2*t47
    t49 = n*t48
    yield -t49  # order 15
    t50 = (
        91*t12*t42 + 364*t15*t39 + 1001*t18*t36 + 2002*t21*t33 + 3003*t24*t30 + 1716*t27**2 + 14*t45*t9 + t48*t5
    )
    t51 = t48 - 2*t50
    t52 = n*t51
    yield -t52  # order 16
    t53 = (
        105*t12*t45 + 455*t15*t42 + 1365*t18*t39 + 3003*t21*t36 + 5005*t24*t33 + 6435*t27*t30 + 15*t48*t9 + t5*t51
    )
    t54 = t51 - 2*t53
    t55 = n*t54
    yield -t55  # order 17
    t56 = (
        120*t12*t48 + 560*t15*t45 + 1820*t18*t42 + 4368*t21*t39 + 8008*t24*t36 + 11440*t27*t33 + 6435*t30**2 + t5*t54 +
        16*t51*t9
    )
    t57 = t54 - 2*t56
    t58 = n*t57
    yield -t58  # order 18
    t59 = (
        136*t12*t51 + 680*t15*t48 + 2380*t18*t45 + 6188*t21*t42 + 12376*t24*t39 + 19448*t27*t36 + 24310*t30*t33 + t5*t57
        + 17*t54*t9
    )
    t60 = t57 - 2*t59
    t61 = n*t60
    yield -t61  # order 19
    t62 = (
        153*t12*t54 + 816*t15*t51 + 3060*t18*t48 + 8568*t21*t45 + 18564*t24*t42 + 31824*t27*t39 + 43758*t30*t36 +
        24310*t33**2 + t5*t60 + 18*t57*t9
    )
    t63 = t60 - 2*t62
    t64 = n*t63
    yield -t64  # order 20
    t65 = (
        171*t12*t57 + 969*t15*t54 + 3876*t18*t51 + 11628*t21*t48 + 27132*t24*t45 + 50388*t27*t42 + 75582*t30*t39 +
        92378*t33*t36 + t5*t63 + 19*t60*t9
    )
    t66 = t63 - 2*t65
    t67 = n*t66
    yield -t67  # order 21
    t68 = (
        190*t12*t60 + 1140*t15*t57 + 4845*t18*t54 + 15504*t21*t51 + 38760*t24*t48 + 77520*t27*t45 + 125970*t30*t42 +
        167960*t33*t39 + 92378*t36**2 + t5*t66 + 20*t63*t9
    )
    t69 = t66 - 2*t68
    t70 = n*t69
    yield -t70  # order 22


def binomial_constant(y: Any, n: Any) -> Any:
    return loggamma(n + 1) - loggamma(y + 1) - loggamma(n - y + 1)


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


def poisson_constant(y: Any, exposure: Any) -> Any:
    return y*np.log(exposure) - loggamma(y + 1)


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
    t4 = tail(t3)
    t5 = softplus(t3, t4)
    t6 = t1*t5
    t7 = t0 - t6
    yield t7  # order 0
    t8 = logistic(t3, t4)
    t9 = t1*t8
    t10 = t9 - y
    yield -t10  # order 1
    t11 = t8**2
    t12 = -t11 + t8
    t13 = t1*t12
    yield -t13  # order 2
    t14 = t12*t8
    t15 = t12 - 2*t14
    t16 = t1*t15
    yield -t16  # order 3
    t17 = t12**2 + t15*t8
    t18 = t15 - 2*t17
    t19 = t1*t18
    yield -t19  # order 4
    t20 = 3*t12*t15 + t18*t8
    t21 = t18 - 2*t20
    t22 = t1*t21
    yield -t22  # order 5
    t23 = 4*t12*t18 + 3*t15**2 + t21*t8
    t24 = t21 - 2*t23
    t25 = t1*t24
    yield -t25  # order 6
    t26 = 5*t12*t21 + 10*t15*t18 + t24*t8
    t27 = t24 - 2*t26
    t28 = t1*t27
    yield -t28  # order 7
    t29 = 6*t12*t24 + 15*t15*t21 + 10*t18**2 + t27*t8
    t30 = t27 - 2*t29
    t31 = t1*t30
    yield -t31  # order 8
    t32 = 7*t12*t27 + 21*t15*t24 + 35*t18*t21 + t30*t8
    t33 = t30 - 2*t32
    t34 = t1*t33
    yield -t34  # order 9
    t35 = 8*t12*t30 + 28*t15*t27 + 56*t18*t24 + 35*t21**2 + t33*t8
    t36 = t33 - 2*t35
    t37 = t1*t36
    yield -t37  # order 10
    t38 = 9*t12*t33 + 36*t15*t30 + 84*t18*t27 + 126*t21*t24 + t36*t8
    t39 = t36 - 2*t38
    t40 = t1*t39
    yield -t40  # order 11
    t41 = 10*t12*t36 + 45*t15*t33 + 120*t18*t30 + 210*t21*t27 + 126*t24**2 + t39*t8
    t42 = t39 - 2*t41
    t43 = t1*t42
    yield -t43  # order 12
    t44 = 11*t12*t39 + 55*t15*t36 + 165*t18*t33 + 330*t21*t30 + 462*t24*t27 + t42*t8
    t45 = t42 - 2*t44
    t46 = t1*t45
    yield -t46  # order 13
    t47 = 12*t12*t42 + 66*t15*t39 + 220*t18*t36 + 495*t21*t33 + 792*t24*t30 + 462*t27**2 + t45*t8
    t48 = t45 - 2*t47
    t49 = t1*t48
    yield -t49  # order 14
    t50 = 13*t12*t45 + 78*t15*t42 + 286*t18*t39 + 715*t21*t36 + 1287*t24*t33 + 1716*t27*t30 + t48*t8
    t51 = t48 - 2*t50
    t52 = t1*t51
    yield -t52  # order 15
    t53 = (
        14*t12*t48 + 91*t15*t45 + 364*t18*t42 + 1001*t21*t39 + 2002*t24*t36 + 3003*t27*t33 + 1716*t30**2 + t51*t8
    )
    t54 = t51 - 2*t53
    t55 = t1*t54
    yield -t55  # order 16
    t56 = (
        15*t12*t51 + 105*t15*t48 + 455*t18*t45 + 1365*t21*t42 + 3003*t24*t39 + 5005*t27*t36 + 6435*t30*t33 + t54*t8
    )
    t57 = t54 - 2*t56
    t58 = t1*t57
    yield -t58  # order 17
    t59 = (
        16*t12*t54 + 120*t15*t51 + 560*t18*t48 + 1820*t21*t45 + 4368*t24*t42 + 8008*t27*t39 + 11440*t30*t36 +
        6435*t33**2 + t57*t8
    )
    t60 = t57 - 2*t59
    t61 = t1*t60
    yield -t61  # order 18
    t62 = (
        17*t12*t57 + 136*t15*t54 + 680*t18*t51 + 2380*t21*t48 + 6188*t24*t45 + 12376*t27*t42 + 19448*t30*t39 +
        24310*t33*t36 + t60*t8
    )
    t63 = t60 - 2*t62
    t64 = t1*t63
    yield -t64  # order 19
    t65 = (
        18*t12*t60 + 153*t15*t57 + 816*t18*t54 + 3060*t21*t51 + 8568*t24*t48 + 18564*t27*t45 + 31824*t30*t42 +
        43758*t33*t39 + 24310*t36**2 + t63*t8
    )
    t66 = t63 - 2*t65
    t67 = t1*t66
    yield -t67  # order 20
    t68 = (
        19*t12*t63 + 171*t15*t60 + 969*t18*t57 + 3876*t21*t54 + 11628*t24*t51 + 27132*t27*t48 + 50388*t30*t45 +
        75582*t33*t42 + 92378*t36*t39 + t66*t8
    )
    t69 = t66 - 2*t68
    t70 = t1*t69
    yield -t70  # order 21
    t71 = (
        20*t12*t66 + 190*t15*t63 + 1140*t18*t60 + 4845*t21*t57 + 15504*t24*t54 + 38760*t27*t51 + 77520*t30*t48 +
        125970*t33*t45 + 167960*t36*t42 + 92378*t39**2 + t69*t8
    )
    t72 = t69 - 2*t71
    t73 = t1*t72
    yield -t73  # order 22


def negative_binomial_constant(y: Any, exposure: Any, size: Any) -> Any:
    return y*np.log(exposure/size) - loggamma(size) + loggamma(size + y) - loggamma(y + 1)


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


def gamma_constant(y: Any, shape: Any) -> Any:
    return shape*np.log(shape) + (shape - 1)*np.log(y) - loggamma(shape)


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
