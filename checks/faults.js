// What is wrong with the page as it is shown: a list of sentences.
async () => {
  await window.MathJax?.startup?.promise;
  await document.fonts.ready;
  const all = (selector) => [...document.querySelectorAll(selector)];
  const faults = [];

  for (const image of all("article img")) {
    if (!image.naturalWidth) faults.push(`missing image: ${image.src}`);
    // Sphinx uses the file's name where there is no alt text.
    if (/^\s*$|\.(png|svg|jpe?g)$/.test(image.alt)) faults.push(`no alt text: ${image.src}`);
  }
  for (const figure of all("article figure")) {
    if (!figure.querySelector("figcaption .caption-text")) faults.push(`no caption: ${figure.id}`);
  }

  const texts = document.createTreeWalker(document.body, NodeFilter.SHOW_TEXT);
  while (texts.nextNode()) {
    const { data, parentElement } = texts.currentNode;
    if (parentElement.closest("pre, code, script, style, mjx-container")) continue;
    if (/\\[a-zA-Z([]|\$\S[^$]*\$|\$\$/.test(data)) faults.push(`raw TeX: ${data}`);
    if (/\*\*[^\s*]|\]\(\S+\)|\{(cite|ref|doc)\b/.test(data)) faults.push(`raw Markdown: ${data}`);
  }
  // MathJax shows a command that it does not know in red.
  for (const error of all('mjx-merror, mjx-mtext[style*="color: red"]')) {
    faults.push(`bad TeX: ${error.closest("mjx-container").textContent}`);
  }

  for (const box of all("html, .bd-article-container")) {
    const excess = box.scrollWidth - box.clientWidth;
    if (excess > 1) faults.push(`sideways overflow: ${excess} px in ${box.className || box.tagName}`);
  }
  return faults;
}
