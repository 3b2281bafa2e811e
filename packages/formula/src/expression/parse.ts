import { InputError, quote } from "../errors";
import { LIMITS } from "../limits";
import { BINARY_PRECEDENCE, UNARY_PRECEDENCE, type BinaryOperator, type Call, type Expression } from "./syntax";
import { syntaxError, tokenise, type Token } from "./tokens";

/** `left ~ right`, `~ right`, `left = right`, or an expression alone. */
export interface Statement {
  left?: Expression;
  relation?: "~" | "=";
  right: Expression;
}

class Parser {
  private readonly tokens: Token[];
  private position = 0;
  private depth = 0;

  constructor(private readonly source: string) {
    this.tokens = tokenise(source);
  }

  private get next(): Token {
    return this.tokens[this.position];
  }

  private sees(symbol: string, ahead: number = 0): boolean {
    const token = this.tokens[this.position + ahead];
    return token.kind === "symbol" && token.value === symbol;
  }

  private accept(symbol: string): boolean {
    return this.sees(symbol) && ++this.position > 0;
  }

  private fail(wanted: string): never {
    const { kind, value, at } = this.next;
    const hint = this.sees("=") ? " (a comparison is written ==)" : "";
    throw syntaxError(
      this.source,
      at,
      `expected ${wanted}${kind === "end" ? "" : `, but found ${quote(value)}`}${hint}`,
    );
  }

  private expect(symbol: string): void {
    if (!this.accept(symbol)) this.fail(quote(symbol));
  }

  private expectEnd(): void {
    if (this.next.kind !== "end") this.fail("an operator such as +");
  }

  wholeExpression(): Expression {
    const expression = this.expression();
    this.expectEnd();
    return expression;
  }

  statements(): Statement[] {
    const statements: Statement[] = [];
    do statements.push(this.statement());
    while ((this.accept(";") || this.next.startsLine) && this.next.kind !== "end");
    this.expectEnd();
    return statements;
  }

  private statement(): Statement {
    if (this.accept("~")) return { relation: "~", right: this.expression() };
    const left = this.expression();
    const relation = this.accept("~") ? "~" : this.accept("=") ? "=" : undefined;
    return relation ? { left, relation, right: this.expression() } : { right: left };
  }

  private expression(weakest: number = 0): Expression {
    if (++this.depth > LIMITS.formulaDepth) {
      throw new InputError("limit", `The formula is nested too deeply: the limit is ${LIMITS.formulaDepth} levels.`);
    }
    let left = this.operand();
    while (this.next.kind === "symbol" && Object.hasOwn(BINARY_PRECEDENCE, this.next.value)) {
      const operator = this.next.value as BinaryOperator;
      const precedence = BINARY_PRECEDENCE[operator];
      if (precedence < weakest) break;
      this.position++;
      left = { kind: "binary", operator, left, right: this.expression(operator === "^" ? precedence : precedence + 1) };
    }
    this.depth--;
    return left;
  }

  private operand(): Expression {
    if (this.accept("+")) return this.expression(UNARY_PRECEDENCE["-"]);
    for (const operator of ["-", "!"] as const) {
      if (this.accept(operator))
        return { kind: "unary", operator, operand: this.expression(UNARY_PRECEDENCE[operator]) };
    }
    if (this.accept("(")) return this.closedBy(")");
    const { kind, value } = this.next;
    if (kind === "symbol" || kind === "end") this.fail("a column, a number or a bracket");
    this.position++;
    if (kind === "number") return { kind, value: Number(value) };
    if (kind === "text") return { kind, value };
    if (!this.next.startsLine && this.accept("(")) return this.call(value);
    return this.accept("[") ? { kind: "index", name: value, by: this.closedBy("]") } : { kind, name: value };
  }

  private closedBy(bracket: string): Expression {
    const inner = this.expression();
    this.expect(bracket);
    return inner;
  }

  private call(name: string): Call {
    const call: Call = { kind: "call", name, args: [], named: [] };
    if (this.accept(")")) return call;
    do {
      if (this.next.kind === "name" && this.sees("=", 1)) {
        const label = this.next.value;
        this.position += 2;
        call.named.push([label, this.expression()]);
      } else call.args.push(this.expression());
    } while (this.accept(","));
    this.expect(")");
    return call;
  }
}

/** Reads one expression in R's syntax. Text is only ever parsed: nothing reaches `eval`. */
export function parseExpression(source: string): Expression {
  return new Parser(source).wholeExpression();
}

/** Reads statements joined by `;` or line ends. */
export function parseStatements(source: string): Statement[] {
  return new Parser(source).statements();
}
