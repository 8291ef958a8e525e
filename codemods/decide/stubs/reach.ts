import type * as t from '@babel/types';
import type { Stream } from '../../devices.ts';
import { type Channel, channelOf } from '../../find/channels.ts';
import { isNamedAsTest, namesRunner } from '../../find/relevance.ts';
import { findStubs } from '../../find/stubs.ts';
import { channelSavedIn, type Stub, stubsWrittenIn } from '../../find/written-stubs.ts';
import { bindingOf, isName } from '../../syntax/bindings.ts';
import { definitionOf } from '../../syntax/definition.ts';
import { isLoad, isRelative, moduleAt, sourcesOf } from '../../syntax/modules.ts';
import { originOf, qualifiedName } from '../../syntax/origin.ts';
import { fileOf, type SourceFile, sourceOf } from '../../syntax/parse.ts';
import {
  bare,
  type Call,
  callOf,
  contains,
  descendants,
  dressed,
  functionAround,
  isCall,
  isFunction,
  isMember,
  keyOf,
  type Node,
  parentOf,
  remembering,
  suspends,
} from '../../syntax/tree.ts';
import { builtinOf, isDataMethod, isPromiseMethod } from '../builtins.ts';
import { callsOnLoad } from '../loaded.ts';
import { isResolver } from '../promises.ts';
import type { Collector } from './collector.ts';
import { assertionOn } from './demand.ts';
import { levelsOf } from './swaps.ts';

/** A place where code prints. */
export interface Write {
  device: Stream;
  /** Undefined for what goes straight to a descriptor. */
  channel?: Channel;
  /** Undefined where the channel is handed on, or was saved and so escapes a stub. */
  call?: Call;
}

/** What is in one piece of code, without what it calls. */
interface Survey {
  root: Node;
  /** The functions and classes that it names, and what runs in the modules that it loads. */
  mentioned: Node[];
  writes: Write[];
  /** The callees that are not plainly a function that can be read, or a built-in one. */
  doubtful: Node[];
  /** The parameters that it gives such a function to. */
  supplied: Node[];
  stubs: Stub[];
  captures: boolean;
  waits: boolean;
}

/** What lies further away counts as code that cannot be read. */
const MAX_FUNCTIONS = 2000;
/** Methods of collections, patterns and mocks. */
const QUIET_METHODS = [
  ...['test', 'exec', 'bind', 'get', 'set', 'add', 'delete', 'substring', 'lastIndexOf', 'findLast', 'findIndex'],
  ...[
    'toISOString',
    'getTime',
    'restore',
    'mockRestore',
    'mockClear',
    'mockImplementation',
    'mockReturnValue',
    'callCount',
  ],
];
const QUIET_FUNCTIONS =
  /^(fs|crypto)\b|^Deno\.(env|make|mkdir|read|write|remove|chdir)|^Bun\.(file|write|sleep)|mock|spyOn/;

const SPEAKS = /log|print|write|debug|info|warn|error|report|emit|spinner|render|show|callback|^(fn|cb)$/i;
const STARTS = /^(listen|serve|start|launch|watch|connect|subscribe|schedule|on$)/;

/** All the code that running some code can run, as far as it is there to read. */
export class Reach {
  readonly surveys: Survey[] = [];
  /** The callees that cannot be read. */
  readonly #unread: Node[];
  readonly #isCut: boolean;

  constructor(roots: Node[], except: Node[] = []) {
    const pending = new Set(roots);
    for (const root of pending) {
      if (this.surveys.length === MAX_FUNCTIONS) break;
      const isWhole = !except.some((node) => contains(root, node) && fileOf(node) === fileOf(root));
      const survey = isWhole ? wholeSurveyOf(root) : surveyOf(root, except);
      this.surveys.push(survey);
      for (const code of survey.mentioned) pending.add(code);
    }
    const supplied = new Set<unknown>(this.surveys.slice(0, roots.length).flatMap((survey) => survey.supplied));
    const isKnown = (callee: Node) => supplied.has(bindingOf(callee)?.id);
    this.#unread = this.surveys.flatMap(({ doubtful }) => doubtful).filter((callee) => !isKnown(callee));
    this.#isCut = pending.size > MAX_FUNCTIONS;
  }

  /** Whether it also calls code that cannot be read. */
  get isOpaque(): boolean {
    return this.#isCut || this.#unread.length > 0;
  }

  /** Whether such code may go on running: by its name, or because the tests call into a package themselves. */
  get mayStartWork(): boolean {
    const isOfPackage = (callee: Node) => isCalledByTests(callee) && (!isMember(callee) || !!originOf(callee));
    return this.#isCut || this.#unread.some((callee) => STARTS.test(keyOf(callee) ?? '') || isOfPackage(callee));
  }

  /** Whether other code can get a turn. */
  get waits(): boolean {
    return this.surveys.some(({ waits }) => waits);
  }

  /** What it prints into the device of a collector or, without one, anywhere. */
  writesTo(collector?: Collector): Write[] {
    const levels = levelsOf(collector);
    const isTaken = ({ device, channel }: Write) =>
      collector?.device === 'logs' ? levels.includes(channel?.level ?? '') : !collector || device === collector.device;
    return this.surveys.flatMap(({ writes }) => writes).filter(isTaken);
  }

  /** What the application calls, and cannot be read, is judged by its name. Nearly all of it would count otherwise. */
  mayPrintTo(collector?: Collector): boolean {
    const isSuspect = (callee: Node) =>
      isCalledByTests(callee) || SPEAKS.test(sourceOf(callee)) || isRelative(originOf(callee)?.source?.value ?? '');
    return this.#isCut || this.writesTo(collector).length > 0 || this.#unread.some(isSuspect);
  }
}

export const isCapture = (node: Node): boolean =>
  isCall(node) && /^capture-tags\.(capture|with)(Io|Log|Cli)$/.test(qualifiedName(node.callee));

const holdsTests = remembering(({ path, text }: SourceFile) => namesRunner(text) || isNamedAsTest(path));
const isCalledByTests = (callee: Node): boolean => holdsTests(fileOf(callee));

const wholeSurveyOf = remembering((root: Node) => surveyOf(root, []));

function surveyOf(root: Node, except: Node[]): Survey {
  const nodes = root.type === 'Program' ? [root] : descendants(root, (node) => !except.includes(node));
  const calls = nodes.filter(isCall).filter((call) => !except.includes(call));
  return {
    root,
    mentioned: [...new Set(nodes.flatMap(codeNamedBy))],
    writes: nodes.flatMap(writesAt),
    doubtful: nodes.flatMap(doubtfulCalleeAt),
    supplied: calls.flatMap(parametersSuppliedBy),
    stubs: stubsIn(fileOf(root)).filter(({ node }) => nodes.includes(node)),
    captures: calls.some(isCapture),
    waits: nodes.some(suspends),
  };
}

/** Only tests are searched for calls of lenders, as that reads what a file imports. */
const stubsIn = (file: SourceFile): Stub[] => (holdsTests(file) ? findStubs : stubsWrittenIn)(file).stubs;

const isCode = (node?: Node): node is Node => isFunction(node) || node?.type === 'ClassDeclaration';

function codeNamedBy(node: Node): Node[] {
  const programsAt = (sources: t.StringLiteral[]) => sources.flatMap((source) => moduleAt(source)?.program ?? []);
  if (node.type === 'Program') {
    const imports = sourcesOf(fileOf(node)).filter((source) => !functionAround(source));
    return [...callsOnLoad(fileOf(node)), ...programsAt(imports)];
  }
  if (isLoad(node)) return programsAt([node.arguments[0]]);
  if (!(isName(node) || isMember(node)) || bindingOf(node)?.id === node) return [];
  const definition = definitionOf(node);
  return isCode(definition) ? [definition] : [];
}

function parametersSuppliedBy({ callee, arguments: given }: Call): Node[] {
  const fn = definitionOf(callee);
  return isFunction(fn) ? (fn.params as Node[]).filter((_, at) => given[at] && isCode(definitionOf(given[at]))) : [];
}

function doubtfulCalleeAt(node: Node): Node[] {
  if (node.type === 'TaggedTemplateExpression' || node.type === 'JSXElement') return [node];
  if (!isCall(node) && node.type !== 'NewExpression') return [];
  const callee = bare(node.callee);
  if (isLoad(node) || builtinOf(callee) || isResolver(callee) || channelOf(callee) || isCode(definitionOf(callee)))
    return [];
  if (QUIET_METHODS.includes(keyOf(callee) ?? '') || QUIET_FUNCTIONS.test(qualifiedName(callee))) return [];
  return isDataMethod(callee) || isPromiseMethod(callee) || callee.type === 'Super' ? [] : [callee];
}

function writesAt(node: Node): Write[] {
  if (node.type === 'StringLiteral') return node.value === 'inherit' ? [{ device: 'stdio' }, { device: 'stderr' }] : [];
  if (isCall(node)) {
    const [first] = node.arguments;
    const isDescriptor = first?.type === 'NumericLiteral' && /^fs\.write/.test(qualifiedName(node.callee));
    return isDescriptor ? [{ device: first.value === 2 ? 'stderr' : 'stdio' }] : [];
  }
  if (!isName(node) && !isMember(node)) return [];
  const call = callOf(node);
  const channel = channelOf(node) ?? (call && channelSavedIn(node));
  if (!channel || (!call && (!isCall(parentOf(dressed(node))) || assertionOn(node).matcher))) return [];
  const isDirect = isMember(node) && !!channelOf(node);
  return [{ device: channel.device, channel, call: isDirect ? call : undefined }];
}
