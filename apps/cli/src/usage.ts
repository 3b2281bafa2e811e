export const generalHelp = `Estimand: semiparametric and nonparametric inference

Usage
  estimand list                           the estimators
  estimand <id> --help                    an estimator's options
  estimand <id> --example                 run it on bundled data
  estimand <id> FILE -f FORMULA [...]     fit it; FILE may be - for standard input
  estimand inspect FILE                   how a data file is understood
  estimand predict FIT [FILE] [...]       predict from a fit written by --save
  estimand score FIT FILE                 measure a saved fit on held-out rows
  estimand simulate <id> [--n N]          a CSV with known truth
  estimand study <id> [--n N] [...]       bias, coverage, size and power, by simulation
  estimand worker --redis URL             work for fits and studies on other machines
  estimand example-data <id>              the example's data, as CSV

Every command takes --help, and --plugin FILE to add the estimators that a module exports as "plugin".
The exit code is 0 on success, 2 for bad usage or data, and 1 when a fit fails.

Try: estimand cox --example
`;
