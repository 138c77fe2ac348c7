// Sphinx's own weights for a search, but with the manual's pages before the notebooks and the API reference.
var Scorer = {
  score: ([page, _title, anchor, _description, score]) =>
    score - (page.startsWith("notebooks/") || (page === "docs/reference" && !anchor) ? 1 : 0),
  objNameMatch: 11,
  objPartialMatch: 6,
  objPrio: { 0: 15, 1: 5, 2: -5 },
  objPrioDefault: 0,
  title: 15,
  partialTitle: 7,
  term: 5,
  partialTerm: 2,
};
