import { identity, matrix, type Matrix } from "@estimand/core-linalg";
import { BlockProgram, differentiate, parseExpression, type NodeId } from "@estimand/formula";
import { FitError } from "@estimand/registry";
import {
  compileEquations,
  readDifferences,
  type CompiledEquations,
  type Equations,
  type Sides,
} from "../engine/model/equations";
import { solveSquare } from "../engine/solve/square-system";

/** A complete system: as many equations and identities as endogenous variables, which are the first inputs. */
export interface Structure extends CompiledEquations {
  identities: NodeId[];
}

export function compileStructure(model: Equations, endogenous: string[], identities: Sides[]): Structure {
  const compiled = compileEquations(model, endogenous.map(parseExpression));
  return { ...compiled, identities: readDifferences(compiled.reader, identities) };
}

function endogenousSlopes({ reader: { graph }, outputs, identities }: Structure): NodeId[] {
  const all = [...outputs, ...identities];
  return all.flatMap((output) => all.map((_, b) => differentiate(graph, output, graph.input(b))));
}

/** Σₜ ln |det ∂q/∂y'| and its gradient; with `byRow`, each row's gradient is added to that matrix. */
export type JacobianTerm = (theta: Float64Array, byRow?: Matrix) => { value: number; gradient: Float64Array };

export function jacobianTerm(structure: Structure, inputs: readonly Float64Array[], n: number): JacobianTerm {
  const { graph, parameters } = structure.reader;
  const slopes = endogenousSlopes(structure);
  const size = Math.sqrt(slopes.length);
  const mixed = slopes
    .flatMap((slope, cell) =>
      parameters.map((_, j) => ({
        j,
        node: differentiate(graph, slope, graph.parameter(j)),
        transposed: (cell % size) * size + Math.floor(cell / size),
      })),
    )
    .filter(({ node }) => node !== graph.zero);
  const rows = graph.reachedFrom(slopes).some((id) => graph.nodes[id].kind === "input") ? n : 1;
  const program = new BlockProgram(graph, [...slopes, ...mixed.map(({ node }) => node)], rows);
  const jacobian = matrix(size, size);
  const inverse = matrix(size, size);
  const unit = identity(size);
  return (theta, byRow) => {
    const columns = program.evaluate(theta, inputs, rows);
    const gradient = new Float64Array(theta.length);
    let value = 0;
    for (let t = 0; t < rows; t++) {
      for (let cell = 0; cell < slopes.length; cell++) jacobian.data[cell] = columns[cell][t];
      inverse.data.set(unit.data);
      value += (n / rows) * solveSquare(jacobian, inverse);
      mixed.forEach(({ j, transposed }, k) => {
        const part = inverse.data[transposed] * columns[slopes.length + k][t];
        gradient[j] += (n / rows) * part;
        for (let i = t; byRow && i < (rows === n ? t + 1 : n); i++) byRow.data[i * theta.length + j] += part;
      });
    }
    return { value, gradient };
  };
}

const MOST_NEWTON_STEPS = 100;

/** The inputs with the endogenous variables solved for, so that each equation's residual is its error. Newton's method starts from the data. */
export function structureSolver(
  structure: Structure,
  inputs: readonly Float64Array[],
  n: number,
): (theta: Float64Array, errors: Float64Array[]) => Float64Array[] {
  const all = [...structure.outputs, ...structure.identities];
  const size = all.length;
  const program = new BlockProgram(structure.reader.graph, [...all, ...endogenousSlopes(structure)], n);
  const jacobian = matrix(size, size);
  const step = matrix(size, 1);
  return (theta, errors) => {
    const solved = inputs.map((column, b) => (b < size ? column.slice() : column));
    const last = matrix(n, size);
    for (let iteration = 0; iteration < MOST_NEWTON_STEPS; iteration++) {
      const columns = program.evaluate(theta, solved, n);
      let isSettled = true;
      for (let t = 0; t < n; t++) {
        for (let a = 0; a < size; a++) step.data[a] = (errors[a]?.[t] ?? 0) - columns[a][t];
        for (let cell = 0; cell < size * size; cell++) jacobian.data[cell] = columns[size + cell][t];
        solveSquare(jacobian, step);
        const isDefined = step.data.every(Number.isFinite);
        for (let b = 0; b < size; b++) {
          // A step out of the model's domain is taken half way back.
          last.data[t * size + b] = isDefined ? step.data[b] : last.data[t * size + b] / 2;
          solved[b][t] += (isDefined ? 1 : -1) * last.data[t * size + b];
          isSettled &&= isDefined && Math.abs(step.data[b]) <= 1e-9 * (Math.abs(solved[b][t]) + Math.abs(inputs[b][t]));
        }
      }
      if (isSettled) return solved;
    }
    throw new FitError("no-solution", "The equations could not be solved for the endogenous variables.");
  };
}
