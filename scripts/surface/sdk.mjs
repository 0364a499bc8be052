// The SDK's types as a line per member, with Zod's inferred types written out.
import { join } from 'node:path';
import { API, ModifierFlags, ModuleKind, SymbolFlags, TypeFlags } from 'typescript/sync';
import { root } from '../shell.mjs';

/** @typedef {import('typescript/sync').Type} Type @typedef {import('typescript/sync').Symbol} Named */

/** @param {Named | undefined} symbol */
const isOurs = (symbol) => symbol?.declarations.some(({ path }) => !path.includes('node_modules'));
/** @param {Named | undefined} symbol */
const hasName = (symbol) => symbol !== undefined && !symbol.name.startsWith('__');

class Listing {
  /** @type {Set<string>} */
  lines = new Set();
  /** @type {Set<string>} */
  #listed = new Set();
  /** The nameless types being written out, which may hold themselves. @type {Set<number>} */
  #open = new Set();
  #checker;

  /** @param {import('typescript/sync').Checker} checker */
  constructor(checker) {
    this.#checker = checker;
  }

  /** @param {string} path @param {Type} type */
  add(path, type) {
    this.lines.add(`${path}: ${this.#text(path, type)}`);
  }

  /** @param {Named} symbol @returns {string} */
  declare(symbol) {
    const { name } = symbol;
    if (!this.#listed.has(name)) {
      this.#listed.add(name);
      this.lines.add(
        `type ${name}: ${this.#shape(name, this.#checker.getDeclaredTypeOfSymbol(symbol))}`,
      );
    }
    return name;
  }

  /** @param {string} path @param {Type} type @returns {string} */
  #text(path, type) {
    if (type.isTypeParameter() || type.isIndexedAccessType() || type.isConditionalType()) {
      for (const part of type.isIndexedAccessType() ? [type.getObjectType()] : [])
        this.#text(path, part);
      return this.#checker.typeToString(type);
    }
    const [alias, symbol] = [type.getAliasSymbol(), type.getSymbol()];
    if (isOurs(alias) && type.getAliasTypeArguments().length === 0) return this.declare(alias);
    const isInstance = type.isClassOrInterface() || type.isTypeReference();
    // A typed array's argument only names its kind of buffer.
    if (/\dArray$/.test(symbol?.name ?? '')) return symbol.name;
    if (!isInstance || !hasName(symbol) || type.isTupleType()) return this.#shape(path, type);
    const name = isOurs(symbol) ? this.declare(symbol) : symbol.name;
    const given = type.isTypeReference() ? this.#checker.getTypeArguments(type) : [];
    const inner = given
      .filter((one) => !(one.flags & TypeFlags.Any) && !one.isThisType)
      .map((one) => this.#text(path, one));
    return inner.length > 0 ? `${name}<${inner.join(', ')}>` : name;
  }

  /** @param {string} path @param {Type} type @returns {string} */
  #shape(path, type) {
    if (type.isUnionType()) {
      const parts = new Set(type.getTypes().map((part) => this.#text(path, part)));
      if (parts.has('true') && parts.delete('false')) parts.add('boolean').delete('true');
      if (path.endsWith('?')) parts.delete('undefined');
      return [...parts].sort().join(' | ');
    }
    if (type.isTupleType()) {
      return `[${this.#checker
        .getTypeArguments(type)
        .map((part) => this.#text(path, part))
        .join(', ')}]`;
    }
    if (!type.isObjectType() && !type.isIntersectionType()) return this.#checker.typeToString(type);
    if (!this.#open.has(type.id)) {
      this.#open.add(type.id);
      this.#members(path.replace(/\?$/, ''), type);
      this.#open.delete(type.id);
    }
    return type.getCallSignatures().length > 0 ? 'function' : 'object';
  }

  /** @param {string} path @param {Type} type */
  #members(path, type) {
    for (const member of type.getProperties()) {
      const [declared] = member.declarations;
      if (member.name === 'prototype' || this.#isHidden(member)) continue;
      // What `Error` and the like hand down is not ours to keep.
      if (declared?.path.includes('node_modules')) continue;
      const name = member.name.replace(/^__@(\w+)@.*/, '[$1]');
      const mark = member.flags & SymbolFlags.Optional ? '?' : '';
      this.add(`${path}.${name}${mark}`, this.#checker.getTypeOfSymbol(member));
    }
    for (const { valueType } of type.getIndexInfos()) this.add(`${path}.*`, valueType);
    for (const signature of [...type.getCallSignatures(), ...type.getConstructSignatures()]) {
      if (isInternal(signature.declaration?.resolve())) continue;
      signature.getParameters().forEach((parameter, at) => {
        const mark = this.#checker.isOptionalParameter(parameter.declarations[0].resolve())
          ? '?'
          : '';
        this.add(`${path}(${at + 1})${mark}`, this.#checker.getTypeOfSymbol(parameter));
      });
      this.add(`${path}()`, signature.getReturnType());
    }
  }

  /** @param {Named} member */
  #isHidden(member) {
    return member.name.includes('#') || isInternal(member.declarations[0]?.resolve());
  }
}

/** @param {import('typescript/ast').Node | undefined} node */
function isInternal(node) {
  if (!node) return false;
  const comments = node.getSourceFile().text.slice(node.pos, node.getStart());
  return (
    comments.includes('@internal') ||
    Boolean(node.modifierFlags & ModifierFlags.NonPublicAccessibilityModifier)
  );
}

/** `name(2)` is a function's second parameter, and `name()` its result. @returns {Promise<string[]>} */
export async function sdkSurface() {
  const values = Object.keys(await import('tunery'));
  const entry = join(root, 'libs/sdk/dist/index.d.ts');
  const api = new API({ cwd: root });
  try {
    const options = { strict: true, module: ModuleKind.NodeNext, types: ['node'] };
    const { checker } = api.createProgram([entry], options).getProject();
    const listing = new Listing(checker);
    for (const exported of checker.getExportsOfModule(checker.getSymbolOfSourceFile(entry))) {
      const symbol = checker.getAliasedSymbol(exported);
      if (symbol.flags & SymbolFlags.Type)
        listing.lines.add(`export type ${exported.name}: ${listing.declare(symbol)}`);
      if (values.includes(exported.name))
        listing.add(`export ${exported.name}`, checker.getTypeOfSymbol(symbol));
    }
    return [...listing.lines];
  } finally {
    api.close();
  }
}
