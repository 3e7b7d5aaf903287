import {
  isRefusal,
  RPC_ERROR_CODES,
  type Attachments,
  type Fault,
  type Invocation,
  type MethodDescriptor,
  type Refusal,
  type RpcErrorCode,
} from '#core';
import { hasJavaForm } from './java-forms';

const GENERIC_EXCEPTION = /^(org\.apache|com\.alibaba)\.dubbo\.rpc\.service\.GenericException$/;
/** Beside the exception that Java sees, this reply attachment lets a beanwire caller have the refusal itself. */
const REFUSAL_ATTACHMENT = 'beanwire.refusal';
/** Java's exceptions cannot say that they were thrown before the method ran. */
const NOT_RUN_ATTACHMENT = 'beanwire.not-run';

/** No signature names these, so a consumer takes only those that Hessian's writer knows to be on its allow list. */
const UNCHECKED_OF_JDK =
  /^java\.(lang\.(?!Exception$|Interrupted|ClassNotFound)\w+|util\.(NoSuchElement|ConcurrentModification)Exception)$/;

/** A consumer has the JDK's classes, and presumably those of the organisation whose service it calls. */
function isOfApi(className: string, service: string): boolean {
  return className.startsWith('java.') || className.startsWith(`${service.split('.', 2).join('.')}.`);
}

const nameOf = ({ service, name }: MethodDescriptor): string => `${service}.${name}`;

/** The exception that a Java caller should see. It may add to the call's reply attachments. */
export function toJavaFault(failure: Refusal | Fault, call: Invocation): Fault {
  if (isRefusal(failure)) {
    const { code, reason, ran, issues } = failure;
    call.replyAttachments[REFUSAL_ATTACHMENT] = JSON.stringify({ code, ran, issues, of: nameOf(call.method) });
    return {
      className: code === 'INVALID_ARGUMENT' ? 'java.lang.IllegalArgumentException' : 'java.lang.RuntimeException',
      message: reason,
    };
  }
  const { className, message, stack, cause, ran } = failure;
  if (ran === false) call.replyAttachments[NOT_RUN_ATTACHMENT] = nameOf(call.method);
  if (!call.method.name.startsWith('$invoke')) return failure;
  if (!hasJavaForm(call)) {
    // The caller of a generic provider may be a typed one, which would try to load the class: it must be a Java class.
    if (!className.includes('.')) return failure;
    // Only a generic caller sends this attachment. From a GenericException, a typed one could make only a class with a
    // simple constructor, and on Java 17 without its message.
    const isTyped = call.givenAttachments?.generic === undefined;
    if (isTyped && UNCHECKED_OF_JDK.test(className)) return failure;
    if (isTyped && isOfApi(className, call.method.service)) return { ...failure, isJavaClass: true };
  }
  const fields = { exceptionClass: className, exceptionMessage: message };
  return {
    // Every release has this one, and a Java provider sends it too.
    className: 'com.alibaba.dubbo.rpc.service.GenericException',
    message: `${className}: ${message}`,
    stack,
    fields,
    cause,
  };
}

/** Undoes `toJavaFault`, whoever did it. */
export function fromJavaFault(
  fault: Fault,
  replyAttachments: Attachments | undefined,
  method?: MethodDescriptor,
): Refusal | Fault {
  const note = replyAttachments?.[REFUSAL_ATTACHMENT];
  if (replyAttachments && note !== undefined) {
    delete replyAttachments[REFUSAL_ATTACHMENT];
    const refusal = { ...(JSON.parse(note) as { of?: unknown }), reason: fault.message };
    // A Java provider can pass on the reply attachments of a call that it made, and then this call did run.
    if (!method || refusal.of === nameOf(method)) return toRefusal(refusal);
  }
  const isNotRun = method !== undefined && replyAttachments?.[NOT_RUN_ATTACHMENT] === nameOf(method);
  delete replyAttachments?.[NOT_RUN_ATTACHMENT];
  const thrown: Fault = isNotRun ? { ...fault, ran: false } : fault;
  const { exceptionClass, exceptionMessage } = fault.fields ?? {};
  if (!GENERIC_EXCEPTION.test(fault.className) || typeof exceptionClass !== 'string') return thrown;
  return { ...thrown, className: exceptionClass, message: String(exceptionMessage ?? ''), fields: undefined };
}

/** Checks a refusal that a peer sent. A code from a later release reads as INTERNAL. */
export function toRefusal(received: unknown): Refusal {
  const { code, reason, ran, issues } = received as Record<string, unknown>;
  const isIssue = (issue: Record<string, unknown> | null): boolean =>
    Array.isArray(issue?.path) && typeof issue.message === 'string';
  return {
    code: RPC_ERROR_CODES.includes(code as RpcErrorCode) ? (code as RpcErrorCode) : 'INTERNAL',
    reason: typeof reason === 'string' ? reason : 'the provider gave no reason',
    ran: ran !== false,
    issues: Array.isArray(issues) && issues.every(isIssue) ? (issues as Refusal['issues']) : undefined,
  };
}
