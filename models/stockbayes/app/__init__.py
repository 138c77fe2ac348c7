"""The local web page of ``stockbayes app``. It calls the library, and works nothing out itself.

It is made with Shiny, and a new family appears in it with no further code. Three rules keep it from losing input:

- The state is the text as typed. A ``View`` holds all that one browser tab remembers, right or wrong. The recipe, the
  model and each box's error are worked out from it.
- The page is a function of the view. It is drawn afresh at each change, and ``www/patch.js`` alters only what differs.
  It leaves alone any control whose change the server has not yet taken.
- Only the worker is slow. One thread fits, draws and builds PyMC graphs. A job that the user asked for belongs to the
  project, and outlasts its page.

Its tests drive the ``chromium`` on the PATH, and skip if there is none.
"""
