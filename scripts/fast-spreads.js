// V8 clones an object that is spread first, and then builds a new hidden class for each key that
// follows: on Node 20, `{ ...a, b }` takes several times as long as `{ ...null, ...a, b }`, which means
// the same. This TypeScript transformer writes the second form, so that the source need not.
const ts = require('typescript');

const startsWithClone = (node) =>
  ts.isObjectLiteralExpression(node) &&
  node.properties.length > 1 &&
  ts.isSpreadAssignment(node.properties[0]);

function fastSpreads(context) {
  const { factory } = context;
  function visit(given) {
    const node = ts.visitEachChild(given, visit, context);
    if (!startsWithClone(node)) return node;
    const nothing = factory.createSpreadAssignment(factory.createNull());
    return factory.updateObjectLiteralExpression(node, [nothing, ...node.properties]);
  }
  return (source) => ts.visitNode(source, visit);
}

module.exports = { fastSpreads };
