import psi from "@stdlib/math-base-special-digamma";
import psiPrime from "@stdlib/math-base-special-trigamma";

export const digamma: (x: number) => number = psi;
export const trigamma: (x: number) => number = psiPrime;
