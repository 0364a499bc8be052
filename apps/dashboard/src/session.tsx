import { useMutation } from '@tanstack/react-query';
import { type ReactNode, useEffect, useState } from 'react';
import { send, useGet, V1 } from './api.ts';
import { Field, Form, Page, Problem, type Values } from './ui/parts.tsx';

const SESSION = `${V1}/session`;
const onSuccess = (): void => location.reload();

/** Whether the server has asked for a token. */
export function useRefused(): boolean {
  const [refused, setRefused] = useState(false);
  useEffect(() => {
    const refuse = (): void => setRefused(true);
    addEventListener('unauthorized', refuse);
    return () => removeEventListener('unauthorized', refuse);
  }, []);
  return refused;
}

export function SignIn(): ReactNode {
  const signIn = useMutation({ mutationFn: (values: Values) => send(SESSION, values), onSuccess });
  return (
    <Page title="Sign in" note="This server needs an access token.">
      <div className="card">
        <Form onSubmit={signIn.mutate}>
          <Field label="Token" name="token" type="password" required />
          <button className="primary">Sign in</button>
        </Form>
        <Problem error={signIn.error} />
      </div>
    </Page>
  );
}

export function Session(): ReactNode {
  const { data } = useGet<{ actor: string; role: string }>(SESSION);
  const signOut = useMutation({ mutationFn: () => send(SESSION, {}, 'DELETE'), onSuccess });
  return (
    data &&
    data.actor !== 'local' && (
      <button title={`${data.actor}, ${data.role}`} onClick={() => signOut.mutate()}>
        Sign out
      </button>
    )
  );
}
