/** Sizes beyond which input is refused at once. Each sits well above real use. */
export const LIMITS = {
  tableCells: 100_000_000,
  formulaCharacters: 50_000,
  formulaTokens: 5_000,
  formulaDepth: 100,
  sequenceLength: 100_000,
  polynomialDegree: 25,
  splineColumns: 200,
  designColumns: 5_000,
  designCells: 500_000_000,
} as const;
