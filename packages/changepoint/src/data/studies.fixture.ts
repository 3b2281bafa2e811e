/** The code of the error that a call throws. */
export function errorCode(call) {
  try {
    call();
  } catch (error) {
    return error.code ?? error.stack;
  }
}
