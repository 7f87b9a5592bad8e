import './explorer.js';
import './feed.js';
import './task.js';
import './tokens.js';

// Each listing is cut from the file that runs, so it cannot go out of date.
for (const listing of document.querySelectorAll('[data-source]')) {
  const source = await (await fetch(`workbench/${listing.dataset.source}`)).text();
  const [, indent, lines] = /( *)\/\/ <listing>\n([^]*?)\n *\/\/ <\/listing>/.exec(source);
  listing.textContent = lines.replace(new RegExp(`^${indent}`, 'gm'), '');
}
