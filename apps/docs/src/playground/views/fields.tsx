import type { VNode } from "vue";
import type { Field } from "../protocol";
import type { FormName, Workbench } from "../workbench";

export const inputId = (form: FormName, name: string): string => `${form}-${name}`;

export const valueOf = ({ target }: Event): string => (target as HTMLInputElement).value;

function faultView(message: string | undefined, id?: string): VNode | undefined {
  return message === undefined ? undefined : (
    <p id={id} class="fault" role="alert">
      {message}
    </p>
  );
}

/** The form's fault, unless one of these fields shows it. */
export function otherFaultView({ state }: Workbench, form: FormName, fields: Field[]): VNode | undefined {
  const fault = state.faults[form];
  return faultView(fields.some(({ name }) => name === fault?.option) ? undefined : fault?.message);
}

export function fieldView(bench: Workbench, form: FormName, field: Field): VNode {
  const { name, description, choices, placeholder, byDefault, required } = field;
  const id = inputId(form, name);
  const fault = bench.state.faults[form];
  const message = fault?.option === name ? fault.message : undefined;
  const control = {
    id,
    value: bench.state.texts[form][name] ?? "",
    "aria-invalid": message !== undefined,
    "aria-required": required,
    "aria-describedby": `${id}-fault ${id}-help`,
    onInput: (event: Event) => bench.type(form, name, valueOf(event)),
  };
  const typed = {
    ...control,
    placeholder: byDefault ?? placeholder,
    spellcheck: false,
    autocapitalize: "off",
    autocomplete: "off",
  } as const;
  return (
    <div class={["field", name === "formula" && "wide"]} key={id}>
      <label for={id}>{required ? `${name} (required)` : name}</label>
      {choices ? (
        <select {...control}>
          <option value="">{byDefault === undefined ? "default" : `${byDefault} (default)`}</option>
          {choices.map((choice) => (
            <option value={choice}>{choice}</option>
          ))}
        </select>
      ) : name === "formula" ? (
        <textarea {...typed} rows={2} />
      ) : (
        <input {...typed} type="text" />
      )}
      {faultView(message, `${id}-fault`)}
      <p id={`${id}-help`} class="help">
        {description}
      </p>
    </div>
  );
}

/** Fields that most fits leave alone, folded until one of them is at fault. */
export function foldedFields(
  bench: Workbench,
  form: FormName,
  title: string,
  fields: Field[],
  ...rest: VNode[]
): VNode {
  const isAtFault = fields.some(({ name }) => name === bench.state.faults[form]?.option);
  return (
    <details ref={(element) => isAtFault && element && ((element as HTMLDetailsElement).open = true)}>
      <summary>{title}</summary>
      <div class="fields">{fields.map((field) => fieldView(bench, form, field))}</div>
      {rest}
    </details>
  );
}

export function onSubmit(act: () => unknown): (event: Event) => void {
  return (event) => {
    event.preventDefault();
    act();
  };
}
