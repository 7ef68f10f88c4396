/** Runs `action` while the server drops the connection of every find, however it was sent. */
async function whileFindsFail(connection, action) {
  const admin = connection.getClient().db('admin');
  const data = { failCommands: ['find'], closeConnection: true };
  await admin.command({ configureFailPoint: 'failCommand', mode: 'alwaysOn', data });
  try {
    await action();
  } finally {
    await admin.command({ configureFailPoint: 'failCommand', mode: 'off' });
  }
}

module.exports = { whileFindsFail };
