/**
 * Text from a user's file, with control and direction codes made visible so that a terminal cannot obey them.
 * So are the code points that XML forbids, which would break an SVG file.
 */
export function plainText(text: string): string {
  return text.replace(
    /[\p{Cc}\p{Cs}\u2028-\u202e\u2066-\u2069\ufffe\uffff]/gu,
    (code) => `\\u${code.charCodeAt(0).toString(16).padStart(4, "0")}`,
  );
}

export function escapeMarkup(text: string): string {
  return plainText(text).replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}
