// For the type check of the page. It cannot know which kind of element a selector finds, so it allows any.

interface ParentNode {
  querySelector(selectors: string): any;
  querySelectorAll(selectors: string): NodeListOf<any>;
}
