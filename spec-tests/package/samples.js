import { readFileSync } from 'node:fs';

/** The code blocks in some Markdown. Of a diff, the sample is the code as it is afterwards. */
export function samplesIn(markdown, languages) {
  const blocks = markdown.matchAll(new RegExp(`^\`\`\`(${languages})\\n([^]*?)^\`\`\``, 'gm'));
  return [...blocks].map(([, language, code]) =>
    language === 'diff' ? code.replace(/^-.*\n|^\+/gm, '') : code,
  );
}

export const samplesOf = (page, languages) => samplesIn(readFileSync(page, 'utf8'), languages);
