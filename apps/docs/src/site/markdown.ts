/** Plain text, with nothing that Markdown, the math renderer or Vue would act on. */
export const plain = (text: string): string => text.replace(/[\\`*_[\]<>|~$]/g, "\\$&").replaceAll("{{", "{\u200b{");

export const fenced = (language: string, code: string): string => `\`\`\`${language}\n${code.trimEnd()}\n\`\`\``;

export const inlineCode = (code: string): string => `\`\` ${code.replaceAll("|", "\\|")} \`\``;

export function table(headings: string[], rows: string[][]): string {
  return [headings, headings.map(() => "---"), ...rows].map((cells) => `| ${cells.join(" | ")} |`).join("\n");
}

export const blocks = (...parts: (string | false | undefined)[]): string => `${parts.filter(Boolean).join("\n\n")}\n`;
