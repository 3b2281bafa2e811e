/** The codes of each kind of warning. They are listed once, so that a code means the same in every domain. */
const CODES = {
  /** A solver, sampler or resampling fell short. */
  convergence: `candidate-not-converged comparator-not-converged degree-path degree-unsettled divergences
    epoch-limit failed-replicates few-replicates incomplete-profile invalid-draws local-minimum marker-not-converged
    network-not-learning not-converged poor-approximation poor-mixing profile-failed restricted-fit-failed
    runs-disagree slow-mixing sparse-bootstrap truncated unsettled-change-point`,
  /** An estimate lies on the edge of its range, or of a search. */
  boundary: `boundary degree-at-boundary flat-side invertibility-boundary on-boundary order-boundary
    smoothness-boundary threshold-boundary`,
  /** The data do not determine a quantity. */
  "not-estimable": `beyond-follow-up censoring-collinear collinear constant-covariate empty-region empty-risk-set
    empty-side exact-fit groups-not-compared indefinite-spectrum missing-estimates monotone-likelihood no-binormal
    no-comparison no-events not-finite not-identified not-identified-under-null one-interval open-interval
    outside-data partial-below-chance perfect-separation separation singular-information undefined-forecast
    undefined-quantity undefined-test zero-variance`,
  /** The data speak against something that the method assumes. */
  assumption: `administrative-censoring autocorrelated censoring-model-misfit censoring-model-omits curved
    differs-from-cox differs-from-semiparametric discrete-marker endogenous errors-differ few-values
    lags-without-dependence near-unit-root overdispersion oversmoothed persistent-series poor-fit
    residual-confounding rough-tilt rounded-times shape-rejected smooth-effect tied-exact-times
    tied-outcome tied-response`,
  /** An answer rests on few rows, events, clusters or groups. */
  scarcity: `beyond-reference extrapolation few-bins few-clusters few-events few-subjects few-verified high-leverage
    many-inputs many-instruments many-lags mostly-missing scarce-support short-series small-sample unstable-regions
    weak-instruments weak-overlap window-trimmed`,
  /** The fit does no better than one with nothing to find. */
  "no-evidence": `below-baseline flat-baseline no-better-than-one no-evidence-of-change no-gain no-network no-signal
    no-subgroup no-useful-threshold`,
  /** The input may not be what was meant. */
  data: `auc-below-half constant constant-marker constant-response constant-variable duplicated event-before-entry
    false-identity fractional-weights gaps many-groups name-like-column uneven-time`,
  /** An option that is in force has a known weakness. */
  method: `after-selection aic-dependent band-not-robust few-knots kernel-fallback looks-ahead narrow-guess
    paper-variance raw-step short-window standardised-step untested upper-tail`,
};

/** A closed list, for programs to act on. Only a plugin that names no kind gives `other`. */
export type WarningKind = keyof typeof CODES | "other";

export const WARNING_KINDS = [...Object.keys(CODES), "other"] as readonly WarningKind[];

/** The kind of a warning's code. It serves too for a saved fit whose warnings have none. */
export function warningKind(code: string): WarningKind {
  const found = Object.entries(CODES).find(([, codes]) => codes.split(/\s+/).includes(code));
  return (found?.[0] ?? "other") as WarningKind;
}
