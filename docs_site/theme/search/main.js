// The site's search. This file takes the place of MkDocs's own main.js, which needs a web worker and
// fetches its index. Browsers allow neither on a page that was opened from disk.
// docs_site/hooks.py writes sections.js, which defines SECTIONS: {location, title, text} for each.

const SUMMARY_LENGTH = 200;

function buildIndex() {
  // Split at punctuation too, so that "stage_codes" finds "data.stage_codes=rk".
  lunr.tokenizer.separator = /[^\p{L}\p{N}_]+/u;
  return lunr(function () {
    this.ref("position");
    this.field("title", { boost: 10 });
    this.field("text");
    SECTIONS.forEach((section, position) => {
      // A whole page's entry repeats the text of its sections, which have an anchor.
      if (section.location.includes("#")) this.add({ ...section, position });
    });
  });
}

function resultElement(section) {
  const link = document.createElement("a");
  link.href = section.location;
  link.textContent = section.title;
  const heading = document.createElement("h3");
  heading.append(link);
  const summary = document.createElement("p");
  summary.textContent = section.text.slice(0, SUMMARY_LENGTH);
  const article = document.createElement("article");
  article.append(heading, summary);
  return article;
}

function startSearch(input, results) {
  const index = buildIndex();
  function showResults() {
    // index.search() would read ":" and "+" as operators, so the words are passed one by one.
    const words = lunr.tokenizer(input.value);
    const hits = words.length ? index.query((query) => query.term(words)) : [];
    results.replaceChildren(...hits.map((hit) => resultElement(SECTIONS[hit.ref])));
    if (!hits.length) results.textContent = results.dataset.noResultsText;
  }
  input.value = new URLSearchParams(location.search).get("q") ?? "";
  input.addEventListener("input", showResults);
  showResults();
}

// Every page loads this file, and only search.html has a place for results.
const searchResults = document.getElementById("mkdocs-search-results");
if (searchResults) {
  const script = document.createElement("script");
  script.src = "search/sections.js";
  script.onload = () => startSearch(document.getElementById("mkdocs-search-query"), searchResults);
  document.head.append(script);
}
