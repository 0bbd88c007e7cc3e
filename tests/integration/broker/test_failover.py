import socket
import socketserver
import threading
from contextlib import suppress

from cluster import PASSWORD, Broker, assert_same_results, part, until


class Name(socketserver.ThreadingTCPServer):
    """As a host name does, it sends new connections to `port`, and leaves the old ones be."""

    daemon_threads = True

    def finish_request(self, client, _):
        def copy(source, target):
            with suppress(OSError):
                while data := source.recv(65536):
                    target.sendall(data)
            with suppress(OSError):
                target.shutdown(socket.SHUT_RDWR)

        with suppress(OSError), socket.create_connection(("127.0.0.1", self.port)) as server:
            threading.Thread(target=copy, args=(server, client), daemon=True).start()
            copy(client, server)


def test_workers_and_a_waiting_client_follow_a_failover(cluster, calm, tmp_path):
    old, new = cluster.broker, Broker(tmp_path / "replica")
    with Name(("127.0.0.1", 0), None) as name:
        try:
            name.port = old.port
            threading.Thread(target=name.serve_forever, daemon=True).start()
            url = old.url.replace(f":{old.port}/", f":{name.server_address[1]}/")
            cluster.environment["VITALICIA_BROKER"] = url
            for broker in (old, new):
                broker.redis.config_set("masterauth", PASSWORD)
                broker.redis.config_set("repl-diskless-sync-delay", 0)
            new.redis.replicaof("127.0.0.1", old.port)
            cluster.worker()
            holds = [cluster.fault("hold", part("run", index)) for index in (2, 3)]
            client = cluster.start("run", *cluster.arguments("run"))
            for held in holds:
                held.met()
            until(lambda: new.redis.zcard("vitalicia:held") == 2)
            new.redis.replicaof("NO", "ONE")
            name.port = new.port
            old.redis.replicaof("127.0.0.1", new.port)
            for held in holds:
                held.end()
            assert client.wait(90) == 3
            assert_same_results(cluster.root / "run", calm)
            sent_again = len(cluster.logged("step sent again"))
            cluster.command("run", *cluster.arguments("later"), expect=3)
            assert len(cluster.logged("step sent again")) == sent_again
        finally:
            cluster.stop_commands()
            name.shutdown()
            new.kill()
