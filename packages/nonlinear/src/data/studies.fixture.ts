export const estimates = (fit) => fit.coefficients.map(({ estimate }) => estimate);
export const stdErrors = (fit) => fit.coefficients.map(({ stdError }) => stdError);
export const statistics = (fit) => fit.tests.map(({ statistic }) => statistic);

/** The code and message of the error that a call throws. */
export function refusal(call) {
  try {
    call();
  } catch (error) {
    return `${error.code}: ${error.message}`;
  }
  return "no error";
}
